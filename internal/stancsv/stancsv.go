// Package stancsv writes draws in the CSV layout of CmdStan, keeping to what the
// strictest of its readers accept.
package stancsv

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Chain is the content of one file.
type Chain struct {
	ID               int // from 1
	Seed             uint64
	Names            []string
	Spacing          float64
	WarmupEvals      int64
	Warmup, Sampling time.Duration

	Draws int
	// Draw fills values, one for each name, and describes draw i.
	Draw func(i int, values []float64) Draw
}

// Draw is the sampler's columns for one draw.
type Draw struct {
	LogProb, Accepted float64
	Depth, Evals      int
}

// cmdstanpy fails on num_warmup = 0, and no warm-up is written, so it is 1.
// Tools warn when a tree reaches max_depth, which is no fault here, so that is
// beyond reach. Both spellings of save_warmup are in use; 0 suits more readers.
// cmdstanpy's draws_xr needs a version of Stan, so that is one whose layout this follows.
const head = `# stan_version_major = 2
# stan_version_minor = 32
# stan_version_patch = 0
# model = nurs
# method = sample
# num_samples = %d
# num_warmup = 1
# save_warmup = 0
# thin = 1
# algorithm = nurs
# engine = nurs
# max_depth = 10
# metric = unit_e
# id = %d
# seed = %d
# nurs_seed = %d
# nurs_warmup_evals = %d
`

// stansummary reads the times at a fixed offset.
const foot = "# \n#  Elapsed Time: %.3f seconds (Warm-up)\n#                %.3f seconds (Sampling)\n#                %.3f seconds (Total)\n# \n"

// Write writes c to w.
func Write(w io.Writer, c Chain) error {
	out, cols := bufio.NewWriter(w), columns(c.Names)
	const seedLimit = 1 << 31 // Readers take the seed for a 32-bit integer.
	fmt.Fprintf(out, head, c.Draws, c.ID, c.Seed%seedLimit, c.Seed, c.WarmupEvals)
	for i, col := range cols {
		if name := c.Names[col.source]; name != col.name {
			// Readers act on words such as fixed_param anywhere in a comment.
			fmt.Fprintf(out, "# nurs_name_%d = %s\n", i+1, strings.ReplaceAll(url.QueryEscape(name), "_", "%5F"))
		}
	}
	out.WriteString("lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,n_eval__")
	for _, col := range cols {
		out.WriteString("," + col.name)
	}
	fmt.Fprintf(out, "\n# Adaptation terminated\n# Step size = %g\n# No free parameters for unit metric\n", c.Spacing)

	values := make([]float64, len(c.Names))
	var line []byte
	for i := range c.Draws {
		d := c.Draw(i, values)
		line = line[:0]
		for _, v := range [...]float64{d.LogProb, d.Accepted, c.Spacing} {
			line = appendNumber(line, v)
		}
		line = fmt.Appendf(line, "%d,%d,0,%d,", d.Depth, 1<<uint(d.Depth), d.Evals)
		for _, col := range cols {
			line = appendNumber(line, values[col.source])
		}
		line[len(line)-1] = '\n'
		out.Write(line)
	}
	fmt.Fprintf(out, foot, c.Warmup.Seconds(), c.Sampling.Seconds(), (c.Warmup + c.Sampling).Seconds())
	return out.Flush()
}

func appendNumber(line []byte, v float64) []byte {
	switch {
	case math.IsNaN(v):
		return append(line, "nan,"...)
	case math.IsInf(v, 1):
		return append(line, "inf,"...)
	case math.IsInf(v, -1):
		return append(line, "-inf,"...)
	}
	return append(strconv.AppendFloat(line, v, 'g', -1, 64), ',')
}
