package driver

import (
	"slices"
	"time"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
)

// probedChains is how many chains' positions are stored to tell a changed density by.
const probedChains = 4

// recorder keeps the parts of a run's record that its working state does not hold.
type recorder struct {
	record *checkpoint.Record
	space  *transform.Map
	clock  time.Time // when the elapsed times were last brought up to date
	// rewrite is whether the traces hold other draws than the saved ones.
	rewrite bool
}

// hasReleased reports whether the record's draws were released before this warm-up began. Its
// verdict then stays as it is until the next release.
func (s *recorder) hasReleased() bool { return s.record.Tuning != nil }

// replacing reports whether the record's draws, which may be none, are to give way to the next that are released.
func (s *recorder) replacing() bool { return !s.hasReleased() || s.record.Cut != nil }

func (s *recorder) start(wantESS float64) {
	s.record.WantESS = checkpoint.Number(wantESS)
	s.record.Finished, s.record.Failed = false, false
}

// tick charges the time since its last call to warm-up or to sampling.
func (s *recorder) tick(at adapt.Fate) {
	now := time.Now()
	account := &s.record.Nanos[0]
	if at != adapt.WarmingUp {
		account = &s.record.Nanos[1]
	}
	*account += int64(now.Sub(s.clock))
	s.clock = now
}

func (s *recorder) noteNoise(epoch *adapt.State) {
	if epoch.VariationKnown {
		s.record.Noise = checkpoint.Number(epoch.Variation)
	}
}

// recall makes the verdict that of record with some more doubts, until other draws replace its own.
func (s *recorder) recall(record *checkpoint.Record, doubts []verdict.Finding) {
	record.Doubts = append(record.Doubts, storedDoubts(doubts)...)
	record.Cut = new(checkpoint.Cut)
	*s.record = *record
}

// release notes that draws have been released.
func (s *recorder) release(ofPriors []verdict.Finding) {
	s.record.Modes, s.record.Cut = nil, nil
	s.record.Doubts = storedDoubts(ofPriors)
}

// describe returns the record of the run, with its chains as given. first is a point of the
// step in progress, or nil. The caller holds r.mu, or the run has ended.
func (r *run) describe(snapshot chains.Snapshot, first *kernel.Position) *checkpoint.Record {
	record := *r.recorder.record
	total := r.chains.Team.Totals()
	record.Evals, record.NaNs, record.NaNAt = total.Evals, total.NaNs, total.NaNAt
	record.NaNCause = checkpoint.Text(total.Cause)
	record.Values = checkpoint.Values{Last: checkpoint.Number(total.Values.Last), Varied: total.Values.Varied, Fine: total.Values.Fine}
	record.Chains = nil
	for i, c := range snapshot.States {
		record.Chains = append(record.Chains, checkpoint.Chain{At: c.At.X, Draws: snapshot.Counts[i]})
	}
	if r.place.Epoch != nil {
		record.Probes = nil
		for _, c := range snapshot.States[:min(len(snapshot.States), probedChains)] {
			record.Probes = append(record.Probes, probeAt(&c.At))
		}
	} else if record.Probes == nil && first != nil {
		record.Probes = []checkpoint.Point{probeAt(first)}
	}

	if r.place.Fate == adapt.Released {
		record.Tuning, record.Evidence = r.tuning(snapshot.States), evidenceOf(snapshot.States)
	} else if r.recorder.hasReleased() {
		return &record
	}
	ofPriors := slices.DeleteFunc(doubtsOf(&record), func(f verdict.Finding) bool { return !f.FromPriors() })
	record.Doubts = storedDoubts(slices.Concat(r.ledger.Doubts, r.place.Pending, ofPriors))
	record.Checks = storedChecks(r.ledger.Checks)
	for i, c := range record.Checks {
		if r.lateMode && c.Name == string(verdict.Modes) {
			record.Checks[i].Status = string(verdict.NotMade)
		}
	}
	return &record
}

func probeAt(p *kernel.Position) checkpoint.Point {
	return checkpoint.Point{X: p.X, LogProb: checkpoint.Number(p.LogProb)}
}

func (r *run) tuning(states []chains.State) *checkpoint.Tuning {
	type number = checkpoint.Number
	epoch, space := r.place.Epoch, r.recorder.space
	maps := epoch.Kernel.Proposal.Maps
	t := &checkpoint.Tuning{
		WarmupEvals: r.ledger.Warmup, MovesPerDraw: int(epoch.MovesPerDraw * r.cfg.Output.Thin),
		Curved: maps.Curved != nil, Scales: make([]float64, len(r.cfg.Model.Names)),
	}
	for i, j := range space.Free() {
		t.Scales[j] = maps.Linear.SD(i)
	}
	for k, m := range epoch.Kernel.Moves {
		if m.Share == 0 {
			continue
		}
		move := checkpoint.Move{
			Kind: m.Kind.String(), Share: number(m.Share), Spacing: number(m.Spacing), Threshold: number(kernel.Threshold / m.Spacing),
			MaxDoublings: m.Doublings, Nu: number(m.Base.Nu),
		}
		for _, s := range states {
			move.Stats = append(move.Stats, checkpoint.Tally(s.Tallies[k]))
		}
		t.Moves = append(t.Moves, move)
	}
	return t
}

func evidenceOf(states []chains.State) *checkpoint.Evidence {
	var all verdict.Ratios
	for _, s := range states {
		all.Merge(s.Ratios)
	}
	log, mcse, trusted := all.Evidence()
	if !trusted {
		return nil
	}
	return &checkpoint.Evidence{Log: checkpoint.Number(log), MCSE: checkpoint.Number(mcse)}
}

func totalsOf(r *checkpoint.Record) eval.Totals {
	return eval.Totals{
		Counts: eval.Counts{Evals: r.Evals, NaNs: r.NaNs, NaNAt: r.NaNAt, Cause: string(r.NaNCause)},
		Values: eval.Values{Last: float64(r.Values.Last), Varied: r.Values.Varied, Fine: r.Values.Fine},
	}
}

func storedDoubts(findings []verdict.Finding) (doubts []checkpoint.Doubt) {
	for _, f := range findings {
		doubts = append(doubts, checkpoint.Doubt{Kind: string(f.Kind), At: f.At, Params: f.Params, Value: checkpoint.Number(f.Value), Evals: f.Evals})
	}
	return doubts
}

func doubtsOf(r *checkpoint.Record) (findings []verdict.Finding) {
	for _, d := range r.Doubts {
		findings = append(findings, verdict.Finding{Kind: verdict.Kind(d.Kind), At: d.At, Params: d.Params, Value: float64(d.Value), Evals: d.Evals})
	}
	return findings
}

func storedChecks(checks []verdict.Check) (stored []checkpoint.Check) {
	for _, c := range checks {
		stored = append(stored, checkpoint.Check{Name: string(c.Name), Status: string(c.Status), Draws: c.Draws, Rangeless: c.Rangeless})
	}
	return stored
}

// checksOf returns every check. One that the record's release did not have is not recorded.
func checksOf(r *checkpoint.Record) []verdict.Check {
	checks := verdict.AllChecks(verdict.NotRecorded)
	for _, c := range r.Checks {
		stored := verdict.Check{Name: verdict.CheckName(c.Name), Status: verdict.Status(c.Status), Draws: c.Draws, Rangeless: c.Rangeless}
		checks = verdict.With(checks, stored)
	}
	return checks
}
