package umbridge

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
)

// description is the union of the replies that describe a model.
type description struct {
	ProtocolVersion         float64
	Models                  []string
	Support                 struct{ Evaluate bool }
	InputSizes, OutputSizes []int
}

// describe asks each question once, since on a cluster each can cost a job.
func (m *Model) describe(ctx context.Context, model string, byName []byte) error {
	var d description
	ask := func(route string, request []byte) error {
		reply, err := m.call(ctx, route, request)
		if err == nil && json.Unmarshal(reply, &d) != nil {
			err = fmt.Errorf("%s: the reply %s is not UM-Bridge", route, excerpt(reply))
		}
		return err
	}
	if err := ask("/Info", nil); err != nil {
		return err
	}
	if d.ProtocolVersion != 1 {
		return fmt.Errorf("the server speaks protocol version %v, not 1.0", d.ProtocolVersion)
	}
	if !slices.Contains(d.Models, model) {
		return &Error{Type: "ModelNotFound", Message: fmt.Sprintf("the server offers %q", d.Models)}
	}
	if err := ask("/ModelInfo", byName); err != nil {
		return err
	}
	if !d.Support.Evaluate {
		return &Error{Type: "UnsupportedFeature", Message: "the model does not support Evaluate"}
	}
	for _, route := range []string{"/InputSizes", "/OutputSizes"} {
		if err := ask(route, append(slices.Clip(m.prefix), '}')); err != nil {
			return err
		}
	}
	m.inputs, m.outputs = d.InputSizes, d.OutputSizes
	m.dim = total(m.inputs)
	if m.dim < 1 || total(m.outputs) < 1 {
		return fmt.Errorf("its input sizes %v or output sizes %v do not total 1 to %d", m.inputs, m.outputs, maxSize)
	}
	if m.logDensity == nil && !m.further && total(m.outputs) != 1 {
		return fmt.Errorf("its output sizes are %v, so it is a forward model and needs Options.LogDensity, or else FurtherOutputs", m.outputs)
	}
	return nil
}

// total returns the sum of sizes, or -1 if they are absurd.
func total(sizes []int) (sum int) {
	for _, n := range sizes {
		sum += n
		if n < 0 || n > maxSize || sum > maxSize {
			return -1
		}
	}
	return sum
}
