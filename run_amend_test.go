package nurs

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/amend"
)

func TestAmendOnlyTakesTheVerdictAway(t *testing.T) {
	note := amend.Warning{Kind: "emulated", Text: "The model was emulated."}
	doubt := amend.Warning{Kind: "emulator", Names: []string{"k"}, Text: "It failed its test.", Blocks: true}
	original := &Result{converged: true, Checks: []Check{{Kind: CheckNoise, Status: CheckComplete}}}

	assert.True(t, original.Amend(note).Converged())
	assert.False(t, original.Amend(doubt).Amend(note).Converged())

	amended := original.Amend(doubt, note)
	amended.Checks[0].Status = CheckNotMade
	assert.False(t, amended.Converged())
	assert.Equal(t, []Warning{{"emulator", []string{"k"}, -1, doubt.Text}, {"emulated", nil, -1, note.Text}}, amended.Warnings)
	assert.Equal(t, &Result{converged: true, Checks: []Check{{Kind: CheckNoise, Status: CheckComplete}}}, original)
}
