package console_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

func TestTextEscapesWhatATerminalActsOn(t *testing.T) {
	for input, want := range map[string]string{
		`Radeon™ "RX" C:\é`: `Radeon™ "RX" C:\é`,
		"a\x1b[31mb\r\n\t":  `a\x1b[31mb\r\n\t`,
		"\u009b2J\u202eabc": `\u009b2J\u202eabc`,
		"\x9b\x7f":          `\x9b\x7f`,
	} {
		assert.Equal(t, want, console.Text(input))
	}
}

func TestJSONKeepsTextAndHoldsNoControls(t *testing.T) {
	const name = "é\x1b\x7f\u009b\U000e0001"
	var out bytes.Buffer
	require.NoError(t, console.WriteJSON(&out, name))
	assert.Equal(t, `"é\u001b\u007f\u009b\udb40\udc01"`+"\n", out.String())
	var back string
	require.NoError(t, json.Unmarshal(out.Bytes(), &back))
	assert.Equal(t, name, back)
}

func TestParseFormat(t *testing.T) {
	for _, format := range vk.Formats() {
		got, err := console.ParseFormat(format.String())
		require.NoError(t, err)
		assert.Equal(t, format, got)
	}
	for name, want := range map[string]vk.Format{
		"rgba8": vk.FormatR8G8B8A8Unorm, " RGBA8-sRGB": vk.FormatR8G8B8A8SRGB, "bc7": vk.FormatBC7UnormBlock,
		"r8":       vk.FormatR8Unorm,
		"bc1_srgb": vk.FormatBC1RGBASRGBBlock, "astc_4x4": vk.FormatASTC4x4UnormBlock,
		"rgba16f": vk.FormatR16G16B16A16Sfloat,
	} {
		got, err := console.ParseFormat(name)
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
	for _, name := range []string{"", "rgba9", "VK_FORMAT_UNDEFINED"} {
		_, err := console.ParseFormat(name)
		assert.ErrorContains(t, err, "not a Vulkan format")
	}
}

func TestFlagsMayFollowOperands(t *testing.T) {
	flags := flag.NewFlagSet("test", flag.ContinueOnError)
	asJSON := flags.Bool("json", false, "")
	operands, err := console.ParseFlags(flags, []string{"a", "-json", "b", "--", "-c", "-d"})
	require.NoError(t, err)
	assert.True(t, *asJSON)
	assert.Equal(t, []string{"a", "b", "-c", "-d"}, operands)
}
