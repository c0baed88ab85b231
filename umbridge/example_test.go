package umbridge_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

func ExampleDial() {
	// Any UM-Bridge server would do in place of this one.
	server := httptest.NewServer(&umbridge.Handler{Dim: 1, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		return -(x[0] - 3) * (x[0] - 3) / 2
	})})
	defer server.Close()

	ctx := context.Background()
	model, err := umbridge.Dial(ctx, server.URL, "posterior", nil)
	if err != nil {
		log.Fatal(err)
	}
	res, err := nurs.Run(ctx, model, make([]float64, model.Dim()), &nurs.Options{Workers: 4, MinESS: 400, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %v\n", res.Summary().Rows[0].Mean, res.Converged())
	// Output: 3 true
}

// A forward model returns predictions, which a function in Go compares with data.
func ExampleDial_forwardModel() {
	simulator := nurs.LogDensityFunc(func(x []float64) float64 { return 2 * x[0] })
	server := httptest.NewServer(&umbridge.Handler{Name: "forward", Dim: 1, Target: simulator})
	defer server.Close()

	const observed = 5
	model, err := umbridge.Dial(context.Background(), server.URL, "forward", &umbridge.Options{
		LogDensity: func(x, predicted []float64) float64 {
			return -(predicted[0] - observed) * (predicted[0] - observed) / 2
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.LogProb([]float64{1}))
	// Output: -4.5
}

func ExampleHandler() {
	handler := &umbridge.Handler{Dim: 2, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		return -(x[0]*x[0] + x[1]*x[1]) / 2
	})}
	// A worker would now call http.ListenAndServe("127.0.0.1:4242", handler).
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, "/Evaluate", strings.NewReader(`{"name":"posterior","input":[[1,2]]}`)))
	fmt.Println(reply.Body)
	// Output: {"output":[[-2.5e+00]]}
}
