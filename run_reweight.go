package nurs

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/amend"
	"github.com/nurs/nurs/internal/reweight"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/wording"
)

// Reweight returns the Result for r's density times exp(logRatio), as under another prior, more data
// or a finer solver. It does not change r. It calls logRatio once for a run of repeated draws, on up
// to so many workers, which never change the answer. -Inf rules a draw out. NaN, +Inf, an error
// or a panic ends the call with an error.
//
// The new draws are r's, resampled in order, so that their ESS and errors allow for the weights.
// LogProbs, Modes and Evidence are those of the new density, but Modes is nil, with a [WarnModes], if the
// weights split a mode. Evals, Checks, Tuning and the run's other warnings still describe the run.
// If r was itself reweighted, logRatio is from its density, and the product of the weights is judged.
//
// The result is converged only if r is, the weights can be trusted, and the new draws have an ESS
// of 400 and a small R-hat. Otherwise [WarnReweight] says to fit again. No weight can reveal mass
// where r has no draws, as beyond the bounds of the old prior or in a mode that it suppressed.
func (r *Result) Reweight(ctx context.Context, workers int, logRatio func(Draw) (float64, error)) (*Result, error) {
	if logRatio == nil {
		return nil, &FieldError{"logRatio", "it is nil"}
	}
	logRatios, err := r.atEachDraw(ctx, "Reweight", workers, 1, func(dst []float64, d Draw) (err error) {
		dst[0], err = logRatio(d)
		if err == nil && (math.IsNaN(dst[0]) || math.IsInf(dst[0], 1)) {
			return fmt.Errorf("the log ratio is %v", dst[0])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	fit := reweight.Fit{Chains: r.rows(nil), Bounds: r.bounds, Seed: r.Seed, History: r.history}
	fit.Modes = convertEach(r.Modes, func(m Mode) reweight.Mode { return reweight.Mode(m) })
	if fit.Bounds == nil {
		fit.Bounds = make([]transform.Bound, len(r.Names))
	}
	if fit.History == nil {
		fit.History = reweight.NewHistory(r.drawCount(), cmp.Or(r.Evidence, &Evidence{}).MCSE)
	}
	out, err := reweight.Apply(fit, logRatios)
	if err != nil {
		return nil, fmt.Errorf("nurs: Reweight: %w", err)
	}
	return r.reweighted(out), nil
}

func (r *Result) reweighted(out *reweight.Outcome) *Result {
	res := r.withRows(out.Chains, nil)
	res.history = out.History
	res.Modes = convertEach(out.Modes, func(m reweight.Mode) Mode { return Mode(m) })
	if res.Modes != nil {
		res.replaceWarnings(WarnModes, modesWarnings(res.Modes))
	} else if len(r.Modes) > 0 {
		res.replaceWarnings(WarnModes, []Warning{newWarning(WarnModes, wording.UnweighedModes)})
	}
	res.Evidence = nil
	if r.Evidence != nil && out.Trusted {
		res.Evidence = &Evidence{r.Evidence.Log + out.LogMean, math.Hypot(out.History.RunError, out.Error)}
	}
	refusal := amend.Warning{Kind: string(WarnReweight), Blocks: true}
	switch {
	case !out.Trusted:
		refusal.Text = wording.BadWeights(out.Shape, out.Limit, out.SquaresESS)
	case !out.Mixed:
		refusal.Text = wording.FewReweighted(out.Worst.ESS, out.Worst.Rhat)
	default:
		return res
	}
	res.replaceWarnings(WarnReweight, nil)
	return res.Amend(refusal)
}
