package driver

import (
	"math"

	"github.com/nurs/nurs/internal/verdict"
)

// sample runs rounds under the frozen plan until a limit is reached.
func (r *run) sample() error {
	if err := r.release(r.deliver); err != nil {
		return err
	}
	if r.Planned != r.Limits {
		r.cutRound()
	}
	for {
		if err := r.advance(); err != nil {
			return err
		}
		if !r.planSampling() {
			return nil
		}
	}
}

// cutRound ends a round that was planned under other limits, as soon as the
// chains can be of one length.
func (r *run) cutRound() {
	var most int64
	for _, c := range r.chains {
		if c.Until > r.From {
			most = max(most, c.trace.Count()+min(1, c.Since.Moves))
		}
	}
	r.aim(most)
}

// aim has each chain go on until it has the given number of draws.
func (r *run) aim(want int64) {
	for _, c := range r.chains {
		c.Until = max(c.Moves, c.Moves-c.Since.Moves+(want-c.trace.Count())*r.MovesPerDraw)
	}
	r.Planned = r.Limits
}

func (r *run) leastDraws() int64 {
	least := int64(math.MaxInt64)
	for _, c := range r.chains {
		least = min(least, c.trace.Count())
	}
	return least
}

// planSampling sets the length of the next round of sampling, and reports false
// if the run is over. Rounds end with all chains of one length, and are short
// enough that even their dearest outcome fits the budget.
func (r *run) planSampling() bool {
	l, per, have := r.Limits, r.MovesPerDraw, r.leastDraws()
	if have >= l.Draws {
		return false
	}
	const longest = 1 << 24 // moves a chain in one round
	want := min(l.Draws, have+max(1, longest/per))
	if most := r.mostDraws(); have < most {
		want = min(want, most)
	} else if l.ESS > 0 {
		more, done := r.moreNeeded(have)
		if done {
			return false
		}
		want = min(want, have+more)
	}
	each := (l.Evals - r.spent()) / int64(len(r.chains))
	for _, c := range r.chains {
		if n := c.trace.Count(); n < want {
			want = n + r.Tuner.Plan.Afford(c.Moves, (want-n)*per, each)/per
		}
	}
	r.aim(want)
	return want > have
}

// moreNeeded estimates the further draws a chain that MinESS needs, and reports
// whether it is reached or plainly never will be.
func (r *run) moreNeeded(have int64) (more int64, done bool) {
	ess := r.Limits.ESS
	if have == 0 {
		return r.firstDraws(ess), false
	}
	s := verdict.Sample{Chains: r.tables(), Bounds: r.Model.Ranges()}
	if len(s.Faults()) > 0 {
		return 0, true
	}
	var factor float64
	factor, r.Worst, r.mixing = s.Shortfall(ess, r.Worst)
	if short := r.evidenceShortfall(); short > 0 && r.mixing != nil {
		factor, r.mixing = short, nil
	}
	return furtherDraws(have, factor), r.mixing != nil
}

// firstDraws guesses how many draws a chain give the ESS. Chains of under 50 have
// no R-hat worth the name.
func (r *run) firstDraws(ess float64) int64 {
	guess := 1.15 * ess * max(1, r.Tuner.Tau/float64(r.MovesPerDraw)) / float64(len(r.chains))
	return int64(min(max(guess, 50), 1e9))
}

// furtherDraws returns the length of the next round for chains that seem too short
// by a factor.
func furtherDraws(have int64, factor float64) int64 {
	if !(factor < 2) {
		factor = 2
	}
	return int64(math.Ceil(float64(have) * max(0.15, factor-1)))
}

func (r *run) mostDraws() (most int64) {
	for _, c := range r.chains {
		most = max(most, c.trace.Count())
	}
	return most
}
