// Cluster samples a model over UM-Bridge. Without -url it starts a worker of its
// own on loopback, whose model takes 5 ms a call.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

func slowBanana(x []float64) float64 {
	time.Sleep(5 * time.Millisecond)
	r := x[1] - x[0]*x[0]
	return -x[0]*x[0]/2 - 2*r*r
}

func main() {
	url := flag.String("url", "", "a UM-Bridge server or load balancer")
	name := flag.String("model", "posterior", "the model's name")
	slots := flag.Int("slots", 16, "evaluations that the server can make at once")
	wait := flag.Duration("wait", time.Minute, "how long the server may take to start")
	flag.Parse()

	if *url == "" {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			log.Fatal(err)
		}
		worker := &umbridge.Handler{Name: *name, Target: nurs.LogDensityFunc(slowBanana), Dim: 2, Workers: *slots}
		go func() { log.Fatal(http.Serve(listener, worker)) }()
		*url = "http://" + listener.Addr().String()
	}

	ctx := context.Background()
	model, err := umbridge.Dial(ctx, *url, *name, &umbridge.Options{InFlight: *slots, StartUp: *wait, Progress: os.Stderr})
	if err != nil {
		log.Fatal(err)
	}
	res, err := nurs.Run(ctx, model, make([]float64, model.Dim()), &nurs.Options{Workers: *slots, Seed: 1, Progress: os.Stderr})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Summary())
	fmt.Printf("\nconverged: %v, after %d evaluations, of which %d gave null\n", res.Converged(), res.Evals, model.Nulls())
}
