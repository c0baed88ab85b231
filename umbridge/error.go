package umbridge

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/nurs/nurs/internal/call"
)

// Error is a server's refusal or a model's failure.
type Error struct {
	// Status is the HTTP status, or 0 if the client drew the conclusion itself.
	Status int
	// Type is the protocol's name for the error, such as "InvalidInput". It is
	// empty if the server gave none, as when a model throws an exception.
	Type    string
	Message string
}

func (e *Error) Error() string {
	var parts []string
	if e.Status != 0 {
		parts = append(parts, fmt.Sprint("status ", e.Status))
	}
	if e.Type != "" {
		parts = append(parts, e.Type)
	}
	return strings.Join(append(parts, cmp.Or(e.Message, "no cause was sent")), ": ")
}

// pointError is the failure of one point's request.
type pointError struct {
	point []float64
	cause error
}

func (e *pointError) Error() string {
	var shared *sharedLoss
	if errors.As(e.cause, &shared) {
		return e.cause.Error()
	}
	return fmt.Sprintf("at %v: %v", e.point[:min(len(e.point), shownCoordinates)], e.cause)
}

func (e *pointError) Unwrap() error { return e.cause }

// FailedPoint lets package nurs report this point, and not the first of its batch.
func (e *pointError) FailedPoint() []float64 { return e.point }

// blame marks every failure as one that ends a run, but an exception in the model. Only that
// can belong to its point.
func blame(err error) error {
	var refused *Error
	if errors.As(err, &refused) && refused.Status == http.StatusInternalServerError && refused.Type != "InvalidOutput" {
		return err
	}
	return call.Fatal(err)
}

// errorReply is the protocol's form of an Error.
type errorReply struct {
	Error struct {
		Type    string `json:"type"`
		Message string `json:"message"`
	} `json:"error"`
}

func refusal(resp *http.Response, body []byte) *Error {
	var reply errorReply
	if json.Unmarshal(body, &reply) == nil && reply.Error.Type != "" {
		return &Error{resp.StatusCode, reply.Error.Type, reply.Error.Message}
	}
	// The C++ server puts an exception in a header, and Python's sends plain text.
	e := &Error{Status: resp.StatusCode, Message: resp.Header.Get("EXCEPTION_WHAT")}
	if e.Message == "" && len(body) > 0 {
		e.Message = excerpt(body)
	}
	if e.Status == http.StatusInternalServerError && resp.Header.Get("EXCEPTION_WHAT") == "" {
		e.Message = strings.TrimSpace(e.Message + " " + exceptionHint(body))
	}
	redirect := e.Status >= http.StatusMultipleChoices && e.Status < http.StatusBadRequest
	if to := resp.Header.Get("Location"); to != "" && redirect {
		e.Message = fmt.Sprintf("it redirects to %.200q, which would turn a POST into a GET; dial that address instead", to)
	}
	return e
}

// exceptionHint says where to find the cause of a status 500 that came without one.
func exceptionHint(body []byte) string {
	if len(body) == 0 {
		return "(the model probably threw an exception: the C++ server drops a message that has a newline, " +
			"so remove it, or print the message and read the server's log)"
	}
	return "(the model probably threw an exception: read the server's log)"
}

// excerpt quotes the start of a reply.
func excerpt(reply []byte) string { return fmt.Sprintf("%.200q", reply) }
