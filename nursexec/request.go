package nursexec

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// request is one evaluation, as the caller asked for it.
type request struct {
	x, outputs []float64
	seed       string // empty if there is none
	predicts   bool   // whether the outputs are the whole reply, with no log density
}

// formatSeed reduces seed to 31 bits, since R and Fortran take no more. The modulus
// is prime, so all of seed's bits count.
func formatSeed(seed uint64) string {
	const modulus = 1<<31 - 1
	return strconv.Itoa(int(seed % modulus))
}

func (r request) check() error {
	if len(r.x) == 0 {
		return errors.New("nursexec: the point has no parameters")
	}
	for i, v := range r.x {
		if !finite(v) {
			return fmt.Errorf("nursexec: parameter %d is %v, and programs differ on how to read that", i, v)
		}
	}
	return nil
}

func (r request) parameters() []string {
	texts := make([]string, len(r.x))
	for i, v := range r.x {
		texts[i] = formatNumber(v)
	}
	return texts
}

// line returns any seed and then the parameters, as a line of text.
func (r request) line() string {
	line := strings.Join(r.parameters(), " ") + "\n"
	if r.seed != "" {
		return r.seed + " " + line
	}
	return line
}
