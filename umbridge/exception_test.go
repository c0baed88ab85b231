package umbridge

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/call"
)

func TestOnlyTheModelsExceptionCanBelongToItsPoint(t *testing.T) {
	for cause, endsRun := range map[error]bool{
		&Error{Status: http.StatusInternalServerError}:                            false,
		&Error{Status: http.StatusInternalServerError, Type: "InvalidEvaluation"}: false,
		&Error{Status: http.StatusInternalServerError, Type: "InvalidOutput"}:     true,
		&Error{Status: http.StatusBadRequest}:                                     true,
		&Error{Status: http.StatusGatewayTimeout}:                                 true,
		errors.New("connection refused"):                                          true,
	} {
		err := blame(fmt.Errorf("/Evaluate: %w", cause))
		assert.ErrorIs(t, err, cause)
		assert.Equal(t, endsRun, call.IsFatal(err), cause)
	}
}
