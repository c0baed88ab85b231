// Funnel reproduces section 6 of the paper, and runs the comparisons that the
// paper leaves undone. It prints Markdown tables and draws figures.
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
