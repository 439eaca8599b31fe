package hic_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

// ruleOwners are the five commands and every struct that they take.
var ruleOwners = []string{
	"vkCopyMemoryToImage", "VkCopyMemoryToImageInfo", "VkMemoryToImageCopy",
	"vkCopyImageToMemory", "VkCopyImageToMemoryInfo", "VkImageToMemoryCopy",
	"vkCopyImageToImage", "VkCopyImageToImageInfo", "VkImageCopy2", "VkImageSubresourceLayers",
	"vkTransitionImageLayout", "VkHostImageLayoutTransitionInfo", "VkImageSubresourceRange",
	"vkGetImageSubresourceLayout2", "VkImageSubresource2", "VkImageSubresource", "VkSubresourceLayout2",
	"VkSubresourceHostMemcpySize",
}

const (
	refused    = "refused with their VUID"
	impossible = "impossible to break through hic"
	duty       = "the caller's duty"
)

// otherRules accounts for each rule that no test in breaches provokes, by a pattern for the end of its VUID.
var otherRules = []struct{ pattern, kind, reason string }{
	{`sType-sType|sType-unique|pNext-pNext`, impossible, "package vk builds the structs and their chains"},
	{
		`p[A-Z]\w+-parameter|Subresource-parameter|subresourceRange-parameter`,
		impossible,
		"package vk makes the pointers, and the structs' own rules are checked",
	},
	{`device-parameter`, impossible, "the Device supplies its handle, and refuses calls after Close"},
	{`aspectMask-requiredbitmask|layerCount-01700`, impossible, "zero stands for a default, which is filled in"},
	{`layerCount-09243`, impossible, "VK_REMAINING_ARRAY_LAYERS is turned into a count"},
	{
		`Offset-1005[1-8]`,
		impossible,
		"they apply to rotated copies, and host copies take no VkCopyCommandTransformInfoQCOM",
	},
	{`Subresource-07970`, impossible, "it is the sum of the rules for each axis and for layers, which are refused"},
	{
		`Image-07276|Image-00209`,
		impossible,
		"checked like the other axes, but no format has blocks deeper than one texel",
	},
	{
		`ImageToImageInfo-dstImage-(09111|07969)`,
		impossible,
		"both images have one description, so the source's rule refuses the call first",
	},
	{`tiling-09435`, impossible, "Device.Image refuses DRM format modifier tiling"},

	{
		`[iI]mage-parameter|image-parent`,
		duty,
		"a null handle is refused, but Vulkan cannot say whether another is a live image of this device",
	},
	{`Image-09109|Image-07966|image-01932|image-09434`, duty, "a description does not say what memory is bound"},
	{
		`ImageLayout-(09059|09064|09070|09071)|oldLayout-09229`,
		duty,
		"the engine's barriers change layouts out of our sight",
	},
	{`pRegions-(09062|09067)`, duty, "only the caller knows whether Data is a mapping of the image's memory"},
}

func readRules(t *testing.T) (vuids []string) {
	if !vktest.Validating() {
		t.Skip("needs validusage.json, which scripts/with-driver -validate fetches")
	}
	text, err := os.ReadFile(filepath.Join(os.Getenv("VKHIC_REGISTRY"), "share/vulkan/registry/validusage.json"))
	require.NoError(t, err)
	var registry struct {
		Validation map[string]map[string][]struct{ VUID string }
	}
	require.NoError(t, json.Unmarshal(text, &registry))
	for _, owner := range ruleOwners {
		require.NotEmpty(t, registry.Validation[owner], owner)
		for _, rules := range registry.Validation[owner] {
			for _, rule := range rules {
				vuids = append(vuids, rule.VUID)
			}
		}
	}
	return vuids
}

// A rule counts as refused only if a call that breaks it has just come back with its VUID.
func TestEveryRuleIsEnforcedOrTheCallersDuty(t *testing.T) {
	provoked := map[string]bool{}
	for _, b := range breaches(t, vktest.Open(t, hic.OpenOptions{})) {
		var rule *hic.RuleError
		if assert.ErrorAs(t, b.err, &rule, b.vuid) && assert.Equal(t, "VUID-"+b.vuid, rule.VUID, rule.Problem) {
			assert.Contains(t, b.err.Error(), rule.VUID)
			assert.NotContains(t, rule.Problem, "%!")
			provoked[rule.VUID] = true
		}
	}

	vuids := readRules(t)
	counts := map[string]int{}
	used := map[string]bool{}
	for _, vuid := range vuids {
		var kinds []string
		if provoked[vuid] {
			kinds = append(kinds, refused)
			delete(provoked, vuid)
		}
		for _, other := range otherRules {
			if regexp.MustCompile(`(` + other.pattern + `)$`).MatchString(vuid) {
				kinds = append(kinds, other.kind)
				used[other.reason] = true
			}
		}
		assert.Len(t, kinds, 1, "%s must be accounted for once", vuid)
		counts[strings.Join(kinds, " and ")]++
	}
	assert.Empty(t, provoked, "these VUIDs are not in the registry")
	assert.Len(t, used, len(otherRules), "an entry matches no rule")
	t.Logf("of %d rules, %d are %s, %d are %s, and %d are %s",
		len(vuids), counts[refused], refused, counts[impossible], impossible, counts[duty], duty)
}
