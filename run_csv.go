package nurs

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/stancsv"
)

// WriteStanCSV writes each chain to dir, as draws_1.csv and so on, in the format
// that ArviZ, cmdstanpy and R read, and returns the paths. It creates dir if need
// be and replaces those files.
//
// Chains are cut to one length, and any without draws is left out. There is no warm-up. These
// columns come before the quantities:
//
//	lp__           the caller's log density, with no Jacobian
//	accept_stat__  the fraction of the moves since the last draw that changed the state
//	stepsize__     the lattice spacing of the commonest move
//	treedepth__    the most doublings among those moves
//	n_leapfrog__   the length of that orbit
//	divergent__    always 0
//	n_eval__       the number of evaluations since the last draw
//
// Stan's readers accept only ASCII letters, digits and underscores in a name, so others are adapted:
//
//	theta[1], theta[2]  theta.1, theta.2       A complete array is read as one variable.
//	theta[0], theta[1]  theta.1, theta.2       Stan counts from 1. ArviZ shows these from 0 again, but R does not.
//	theta[1], theta[3]  theta_1, theta_3       An array with gaps becomes separate variables.
//	Ω_m, σ₈, M☉         Omega_m, sigma8, Msun  Greek letters, subscripts and common symbols are spelt out.
//	质                  u8d28                  A letter with no spelling becomes its code point.
//	log.sigma           log_sigma              Other punctuation becomes an underscore.
//	in, chain           in_p, chain_p          A name that R or ArviZ reserves gains a suffix.
//
// The header keeps each changed name, percent-encoded, as nurs_name_N, and the full seed as
// nurs_seed. It also gives a version of Stan, but only because cmdstanpy requires one.
//
// Readers load every CSV file in a directory, so it is an error if dir holds
// further chains from an earlier export.
func (r *Result) WriteStanCSV(dir string) (paths []string, err error) {
	var chains []int
	length := math.MaxInt
	for c, m := range r.Chains {
		if rows, _ := m.Dims(); rows > 0 {
			chains = append(chains, c)
			length = min(length, rows)
		}
	}
	if len(chains) == 0 {
		return nil, errors.New("nurs: the result holds no draws to write")
	}
	path := func(id int) string { return filepath.Join(dir, fmt.Sprintf("draws_%d.csv", id)) }
	if _, err := os.Stat(path(len(chains) + 1)); err == nil {
		return nil, fmt.Errorf("nurs: %s is from a run with more chains; remove it or choose another directory", path(len(chains)+1))
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("nurs: %w", err)
	}
	for i, c := range chains {
		if err := writeCSV(path(i+1), r.stanChain(c, i+1, length)); err != nil {
			return paths, fmt.Errorf("nurs: %w", err)
		}
		paths = append(paths, path(i+1))
	}
	return paths, nil
}

// writeCSV replaces the file at path only once its new content is whole.
func writeCSV(path string, chain stancsv.Chain) error {
	f, err := os.Create(path + ".new")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(stancsv.Write(f, chain), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func (r *Result) stanChain(c, id, length int) stancsv.Chain {
	out := stancsv.Chain{
		ID: id, Seed: r.Seed, Names: slices.Concat(r.Names, r.DerivedNames), Spacing: 1,
		Warmup: r.elapsed[0], Sampling: r.elapsed[1], Draws: length,
	}
	if r.Tuning != nil {
		out.WarmupEvals = r.Tuning.WarmupEvals
		share := 0.0
		for _, m := range r.Tuning.Moves {
			if m.Share > share {
				share, out.Spacing = m.Share, m.Spacing
			}
		}
	}
	out.Draw = func(i int, values []float64) (d stancsv.Draw) {
		copy(values, r.Chains[c].RawRowView(i))
		if len(r.DerivedNames) > 0 {
			copy(values[len(r.Names):], r.Derived[c].RawRowView(i))
		}
		if c < len(r.LogProbs) && i < len(r.LogProbs[c]) {
			d.LogProb = r.LogProbs[c][i]
		}
		if c < len(r.extras) && i < r.extras[c].Rows() {
			row := r.extras[c].Row(i)
			d.Accepted, d.Depth, d.Evals = row[draws.ColMoved], int(row[draws.ColDepth]), int(row[draws.ColEvals])
		}
		return d
	}
	return out
}
