// Package verdict says what is wrong with draws. It knows nothing of how they
// were made, and leaves the wording to its caller.
package verdict

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// TrustedESS is the least ESS that passes when no other is asked for.
	TrustedESS = 400
	// HarmlessNoise is the sd of noise in the log density up to which it is ignored.
	// It then changes no probability by more than a part in ten thousand or so.
	HarmlessNoise = 0.01
	// HopelessNoise is that from which chains hardly move.
	HopelessNoise = 1.8
)

// maxRhat returns the R-hat from which chains count as disagreeing, when it is
// taken of so many parameters. The greatest of many healthy ones grows as the log
// of their number, and one that is stuck is far beyond it.
func maxRhat(params int) float64 { return 1.01 + 0.003*math.Log(max(1, float64(params)/32)) }

// Kind is a kind of finding. Each says what its Finding holds.
type Kind int

const (
	Undefined Kind = iota // Params have no R-hat or ESS
	Empty                 // some chains have no draws
	Rhat                  // the chains disagree on Params, by up to Value
	LowESS                // Params have as few as Value effective draws, against Limit
	Stray                 // Chain alone disagrees on Params[0]
	Plateau               // Chain sat on the log density Value
	Precision             // the log density is as large as Value
	Noisy                 // the log density has noise of sd Value
	AtLimit               // Params ran to the limits of floating point
	Drifting              // Params ran far away
)

// Finding is one reason to doubt draws.
type Finding struct {
	Kind         Kind
	Params       []int
	Chain        int // or -1
	Value, Limit float64
}

// about returns a finding about the given parameters, or none if there are none.
func about(kind Kind, params []int, value, limit float64) []Finding {
	if len(params) == 0 {
		return nil
	}
	return []Finding{{kind, params, -1, value, limit}}
}

// Sample is draws, as rows of a trace, and what is known of their parameters.
type Sample struct {
	Chains []draws.Table
	Bounds []transform.Bound
	Start  []float64
	// Single is whether the log density seems to be computed in single precision,
	// and Noise is its standard deviation over repeated calls.
	Single bool
	Noise  float64
}

func (s *Sample) free() []int { return transform.New(s.Bounds, nil).Free() }

// Judge returns all the findings. mixing holds the diagnostics of the free
// parameters, or is nil if they are yet to be computed.
func (s *Sample) Judge(wantESS float64, mixing []diag.Mixing) []Finding {
	free := s.free()
	if mixing == nil {
		mixing = s.diagnose(free, wantESS)
	}
	return slices.Concat(s.noisy(), s.Faults(), s.drifting(free, mixing), s.Mixing(free, mixing, wantESS))
}
