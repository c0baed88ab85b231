package umbridge

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// parseOutput returns the vectors in a reply to /Evaluate, joined, and whether
// any element was null. The vectors must have the given sizes.
//
// Such replies are often not JSON: Python's server writes -inf, nan and
// np.float64(1.5) bare. And encoding/json would read the C++ server's null as
// 0. So each bare word is first replaced by its number in a list, which leaves
// the structure to encoding/json and the words to parseNumber.
func parseOutput(reply []byte, sizes []int) (values []float64, null bool, err error) {
	skeleton, words := liftWords(reply)
	var parsed struct{ Output [][]int }
	if json.Unmarshal(skeleton, &parsed) != nil || len(parsed.Output) != len(sizes) {
		return nil, false, fmt.Errorf("/Evaluate: the reply %s does not hold %d output vectors", excerpt(reply), len(sizes))
	}
	for i, vector := range parsed.Output {
		if len(vector) != sizes[i] {
			return nil, false, fmt.Errorf("/Evaluate: output %d has length %d, but the model declared %d", i, len(vector), sizes[i])
		}
		for _, n := range vector {
			v, ok := parseNumber(words[n])
			if words[n] == "null" {
				v, null = math.NaN(), true
			} else if !ok {
				return nil, false, fmt.Errorf("/Evaluate: the model returned %s, which is not a number", excerpt([]byte(words[n])))
			}
			values = append(values, v)
		}
	}
	return values, null, nil
}

// liftWords replaces each run of text outside strings and punctuation by its
// index in words.
func liftWords(text []byte) (skeleton []byte, words []string) {
	const punctuation = "{}[],: \t\r\n\""
	for i := 0; i < len(text); {
		start := i
		i++
		switch {
		case text[start] == '"':
			for ; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			i = min(i+1, len(text))
		case strings.IndexByte(punctuation, text[start]) < 0:
			for i < len(text) && strings.IndexByte(punctuation, text[i]) < 0 {
				i++
			}
			skeleton = append(skeleton, strconv.Itoa(len(words))...)
			words = append(words, string(text[start:i]))
			continue
		}
		skeleton = append(skeleton, text[start:i]...)
	}
	return skeleton, words
}

var (
	numpyScalar = regexp.MustCompile(`^np\.float(?:32|64)\((.*)\)$`)
	number      = regexp.MustCompile(`^[+-]?(?:\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|[iI][nN][fF](?:[iI][nN][iI][tT][yY])?|([nN][aA][nN]))$`)
)

func parseNumber(word string) (float64, bool) {
	if inner := numpyScalar.FindStringSubmatch(word); inner != nil {
		word = inner[1]
	}
	match := number.FindStringSubmatch(word)
	if match == nil || match[1] != "" {
		return math.NaN(), match != nil
	}
	v, _ := strconv.ParseFloat(word, 64) // The only error is overflow, which gives the right infinity.
	return v, true
}
