//go:build python

package aftertest_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

// pythonCopy reads strict JSON, checks what the manual says of it, and writes it again in Python's own digits.
const pythonCopy = `
import json, math, sys
def refuse(word):
    raise ValueError(word + " is not JSON")
document = json.load(sys.stdin.buffer, parse_constant=refuse)
assert (document["Format"], document["Version"]) == ("nurs.Result", 1)
value = document["Value"]
assert value["Converged"] is True and value["Seed"] == 2**64 - 1
assert value["DerivedNames"][0] == "\u03c3\u221e"
high, low, unset = map(float, value["Derived"][0][0])
assert high == math.inf and low == -math.inf and math.isnan(unset)
assert [len(row) for row in value["Chains"][3]] == [1] * len(value["LogProbs"][3])
json.dump(document, sys.stdout, indent=1, allow_nan=False)
`

func TestPythonReadsAStoredResult(t *testing.T) {
	data := mustMarshal(t, awkward(t))
	cmd := exec.CommandContext(t.Context(), "python3", "-c", pythonCopy)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(data), os.Stderr
	copied, err := cmd.Output()
	require.NoError(t, err)
	back := new(nurs.Result)
	require.NoError(t, json.Unmarshal(copied, back))
	assert.True(t, bytes.Equal(data, mustMarshal(t, back)), "the result changed on its way through Python")
}
