package stancsv

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// reserved are the names that mean something else to R, or to ArviZ.
var reserved = strings.Fields("chain draw Inf NaN NA NULL TRUE FALSE in next break if else for while repeat function")

// dimension matches what ArviZ calls the dimensions of an array.
var dimension = regexp.MustCompile(`_dim_\d+$`)

// greek spells the letters from α to ω. Unicode has two forms of sigma.
var greek = strings.Fields("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega")

// The characters of decorated stand for those of plain, place by place.
var (
	decorated = []rune("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓⁱⁿℓàáâãäåçèéêëìíîïñòóôõöøùúûüýµϵϑϕϱ")
	plain     = []rune("01234567890123456789aehijklmnoprstuvxinlaaaaaaceeeeiiiinoooooouuuuyμεθφρ")
)

// symbols spells the signs that are common in the names of physical quantities.
var symbols = map[rune]string{'☉': "sun", '⊙': "sun", '⊕': "earth", '★': "star", '∞': "inf", 'ħ': "hbar", 'ℏ': "hbar", '′': "prime", 'ß': "ss"}

// identifier turns any text into a letter followed by letters, digits and
// underscores, with none at the end.
func identifier(text string) string {
	var b strings.Builder
	for _, r := range text {
		b.WriteString(spell(r))
	}
	id := strings.Trim(b.String(), "_")
	if id == "" || !notDigit(rune(id[0])) {
		id = "p" + id
	}
	if slices.Contains(reserved, id) {
		return id + "_p"
	}
	if dimension.MatchString(id) {
		return id + "p"
	}
	return id
}

// spell writes one character in ASCII letters and digits, or as an underscore if it
// is punctuation. A letter with no spelling becomes its code point.
func spell(r rune) string {
	if lower := unicode.ToLower(r); lower != r {
		word := spell(lower)
		return strings.ToUpper(word[:1]) + word[1:]
	}
	if i := slices.Index(decorated, r); i >= 0 {
		r = plain[i]
	}
	switch {
	case r >= 'a' && r <= 'z' || !notDigit(r):
		return string(r)
	case r >= 'α' && r <= 'ω':
		return greek[r-'α']
	case symbols[r] != "":
		return symbols[r]
	case unicode.IsLetter(r):
		return fmt.Sprintf("u%04x", r)
	}
	return "_"
}
