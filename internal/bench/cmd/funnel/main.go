// Funnel reproduces section 6 of the paper, and runs the comparisons that the
// paper leaves undone. It prints Markdown tables and draws figures, which
// are in docs/funnel.md. With -short it does a hundredth of the work.
//
// # The paper's experiment
//
// Two chains share the 10⁷ transitions. The funnel is a LineLogDensity, so a lattice
// point costs the same in any dimension.
//
// Jumps grow with the funnel's width until they meet the orbit's greatest length, near
// ω = 8. The shift is accepted less often in the neck, where h nears the local scale.
// The histogram follows the true density, except for a bump beyond ω = 10. The funnel
// there is far wider than an orbit is long, so a chain that gets in, which is rare,
// takes very long to get out.
//
// # The comparison
//
// Deep in the neck, a line in a random direction is only about exp(ω/2) wide, so ω barely
// moves, even where h is chosen on each line. Visits there are rare and very long, and one
// can spoil a run, and with it the pooled row. The axes move ω by itself, and have no such trap.
//
// # The scaling
//
// The Gaussians have 10 dimensions, with L = 9, m = 1/9, h = ς/√L and ε = 0.01. The power
// of ς is a fit to the four points, beside the prediction of the paper's Table 1.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
)

const (
	transitions  = 10_000_000 // of each sampler on the funnel
	scalingDraws = 20_000     // for each cell of the table on scaling
	shortFactor  = 100        // by which -short divides the work
)

func main() {
	log.SetFlags(0)
	part := flag.String("part", "paper", "paper: the experiment of section 6; compare: with ε > 0, RWM and Run; local: with no Spacing; scaling: Table 1")
	short := flag.Bool("short", false, "do a hundredth of the work")
	out := flag.String("out", "out/funnel", "directory for the figures")
	flag.Parse()
	shrink := 1
	if *short {
		shrink = shortFactor
	}
	if err := run(*part, shrink, *out); err != nil {
		log.Fatal(err)
	}
}

func run(part string, shrink int, dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	switch part {
	case "paper":
		return paper(transitions/shrink, dir)
	case "compare":
		return compare(transitions / shrink)
	case "local":
		return local(shrink)
	case "scaling":
		return scaling(scalingDraws / shrink)
	}
	return fmt.Errorf("-part is %q, not paper, compare, local or scaling", part)
}
