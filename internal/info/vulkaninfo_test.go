package info

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAgreesWithVulkaninfo(t *testing.T) {
	path := os.Getenv("VKHIC_VULKANINFO")
	if path == "" {
		t.Skip("VKHIC_VULKANINFO does not name the output of vulkaninfo --show-formats; make test-latest sets it")
	}
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	theirs, ours := string(data), devices(t)[0]

	value := func(name string) string {
		m := regexp.MustCompile(`(?m)^\s*` + name + `\s+= (.*)$`).FindStringSubmatch(theirs)
		require.NotNil(t, m, name)
		return m[1]
	}
	list := func(text, name string) []string {
		var names []string
		if m := regexp.MustCompile(name +
			`: count = \d+\n((?:\t+[A-Z][A-Za-z0-9_]*\n)*)`).FindStringSubmatch(text); m != nil {
			for _, name := range strings.Fields(m[1]) {
				names = append(names, "VK_"+name)
			}
		}
		return names
	}
	assert.Equal(t, value("deviceName"), ours.Name)
	assert.Equal(t, strings.Fields(value("apiVersion"))[0], ours.APIVersion)
	assert.Equal(t, value("hostImageCopy") == "true", ours.HostImageCopy)
	assert.Equal(t, value("identicalMemoryTypeRequirements") == "true", ours.IdenticalMemoryTypeRequirements)
	assert.Equal(t, value("optimalTilingLayoutUUID"), ours.OptimalTilingLayoutUUID)
	assert.Equal(t, list(theirs, "pCopySrcLayouts"), ours.CopySrcLayouts)
	assert.Equal(t, list(theirs, "pCopyDstLayouts"), ours.CopyDstLayouts)

	want, got := map[string]bool{}, map[string]bool{}
	for _, group := range strings.Split(theirs, "Common Format Group")[1:] {
		features := strings.Join(list(group, "optimalTilingFeatures"), " ")
		if strings.Contains(features, "_SAMPLED_IMAGE_BIT") {
			for _, name := range list(group, "Formats") {
				want[name] = strings.Contains(features, "_HOST_IMAGE_TRANSFER_BIT")
			}
		}
	}
	for _, f := range ours.Formats {
		got[f.Format] = f.HostTransfer
	}
	assert.Equal(t, want, got, "the sampled formats, and which have host transfer")
}
