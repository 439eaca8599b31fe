package uploader

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

// Each row also holds facts with which the later rows would answer otherwise.
func TestDecideTakesTheFirstRowThatApplies(t *testing.T) {
	measuredHost := Decision{Path: Host, Reason: "measured"}
	measuredStaged := Decision{Path: Staged, Reason: "measured"}
	for _, c := range []struct {
		facts  facts
		path   Path
		reason string
	}{
		{
			facts{
				impossible: "off", measured: measuredHost, identicalLayout: true, optimalAccess: true, intent: Dynamic,
			},
			Staged,
			"off",
		},
		{facts{impossible: "off", forced: Staged}, Staged, "off"},
		{
			facts{forced: Host, forcedBy: "me", losesLocalMemory: true, onlySmallHeap: true, measured: measuredStaged},
			Host,
			"forced by me",
		},
		{facts{forced: Staged, forcedBy: "me", measured: measuredHost, identicalLayout: true}, Staged, "forced by me"},
		{
			facts{losesLocalMemory: true, measured: measuredHost, identicalLayout: true, intent: Dynamic},
			Staged,
			"device-local",
		},
		{
			facts{onlySmallHeap: true, measured: measuredHost, identicalLayout: true, intent: Dynamic},
			Staged,
			"small BAR",
		},
		{
			facts{measured: measuredStaged, identicalLayout: true, optimalAccess: true, intent: Dynamic},
			Staged,
			"measured",
		},
		{facts{measured: measuredHost, insistsOnIdentical: true}, Host, "measured"},
		{facts{identicalLayout: true, optimalAccess: true, insistsOnIdentical: true}, Host, "identical"},
		{facts{optimalAccess: true}, Host, "stays optimal"},
		{facts{optimalAccess: true, insistsOnIdentical: true}, Staged, "wants it identical"},
		{facts{optimalAccess: true, insistsOnIdentical: true, intent: Dynamic}, Host, "more often"},
		{facts{intent: Dynamic}, Host, "more often"},
		{facts{}, Staged, "slow"},
	} {
		decision, err := decide(c.facts)
		require.NoError(t, err)
		require.Equal(t, c.path, decision.Path, "%+v", c.facts)
		require.Contains(t, decision.Reason, c.reason)
	}
	_, err := decide(facts{impossible: "it is off", forced: Host, forcedBy: "the caller"})
	require.ErrorIs(t, err, vk.ErrUnsupported)
	require.ErrorContains(t, err, "the caller forces the host path, but it is off")
}
