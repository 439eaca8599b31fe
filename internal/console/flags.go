package console

import (
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// ParseFlags parses flags wherever they stand among the operands, up to "--", and returns the operands.
func ParseFlags(flags *flag.FlagSet, args []string) (operands []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		// Parse stops at the first operand, or just after "--".
		rest := flags.Args()
		used := len(args) - len(rest)
		afterDashes := used > 0 && args[used-1] == "--"
		if len(rest) == 0 || afterDashes {
			return append(operands, rest...), nil
		}
		operands = append(operands, rest[0])
		args = rest[1:]
	}
}

var shortFormats = map[string]string{
	"RG8": "R8G8", "RGB8": "R8G8B8", "RGBA8": "R8G8B8A8", "BGRA8": "B8G8R8A8", "RGBA16": "R16G16B16A16",
	"R16F": "R16_SFLOAT", "R32F": "R32_SFLOAT", "RGBA16F": "R16G16B16A16_SFLOAT", "RGBA32F": "R32G32B32A32_SFLOAT",
	"BC1": "BC1_RGBA", "BC6H": "BC6H_UFLOAT", "NV12": "G8_B8R8_2PLANE_420",
}

// ParseFormat reads a format's name in any case. VK_FORMAT_, _UNORM and _BLOCK may be left out, and the common formats
// have short names, such as rgba8, rgba8_srgb and rgba16f.
func ParseFormat(name string) (vk.Format, error) {
	wanted := strings.ToUpper(strings.TrimSpace(name))
	wanted = strings.ReplaceAll(wanted, "-", "_")
	wanted = strings.TrimPrefix(wanted, "VK_FORMAT_")
	stems := []string{wanted}
	if stem, isSRGB := strings.CutSuffix(wanted, "_SRGB"); shortFormats[stem] != "" && isSRGB {
		stems = append(stems, shortFormats[stem]+"_SRGB")
	} else if shortFormats[wanted] != "" {
		stems = append(stems, shortFormats[wanted])
	}
	for _, format := range vk.Formats() {
		full := strings.ToUpper(ShortName(format.String(), "VK_FORMAT_"))
		for _, suffix := range []string{"", "_BLOCK", "_UNORM", "_UNORM_BLOCK"} {
			if stem, ok := strings.CutSuffix(full, suffix); ok && slices.Contains(stems, stem) {
				return format, nil
			}
		}
	}
	return 0, fmt.Errorf("%q is not a Vulkan format; try rgba8, bc7_srgb, or a name from hicinfo -formats", name)
}

// ShortName drops the prefix from each of the Vulkan names in s, and the _BIT from a flag's.
func ShortName(s, prefix string) string {
	return strings.NewReplacer(prefix, "", "_BIT", "").Replace(s)
}
