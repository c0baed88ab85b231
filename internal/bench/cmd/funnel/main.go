// Funnel reproduces section 6 of the paper, and runs the comparisons that the
// paper leaves undone. It prints Markdown tables and draws figures.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
)

func main() {
	log.SetFlags(0)
	part := flag.String("part", "paper", "paper: the experiment of section 6; compare: with ε > 0, RWM and Run; scaling: Table 1")
	short := flag.Bool("short", false, "do a hundredth of the work")
	out := flag.String("out", "out/funnel", "directory for the figures")
	flag.Parse()
	shrink := 1
	if *short {
		shrink = 100
	}
	err := os.MkdirAll(*out, 0o777)
	if err == nil {
		switch *part {
		case "paper":
			err = paper(10_000_000/shrink, *out)
		case "compare":
			err = compare(10_000_000 / shrink)
		case "scaling":
			err = scaling(20_000 / shrink)
		default:
			err = fmt.Errorf("-part is %q, not paper, compare or scaling", *part)
		}
	}
	if err != nil {
		log.Fatal(err)
	}
}
