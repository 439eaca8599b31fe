package main

import (
	"regexp"
	"slices"
	"strings"
)

var initialisms = []string{
	"AMD", "API", "ARM", "ASTC", "CPU", "EAC", "EXT", "GPU", "HUAWEI", "ID", "IMG", "KHR", "LOD", "NV", "PVRTC", "QCOM",
	"RGB", "RGBA", "SRGB", "UUID",
}

var wordWithDigits = regexp.MustCompile(`^(\d*)(P)(ACK\d+|LANE)$`)

// constantName turns VK_FORMAT_BC7_SRGB_BLOCK into FormatBC7SRGBBlock.
func constantName(c string) string {
	var name strings.Builder
	for word := range strings.SplitSeq(strings.TrimPrefix(c, "VK_"), "_") {
		switch m := wordWithDigits.FindStringSubmatch(word); {
		case m != nil:
			name.WriteString(m[1] + m[2] + strings.ToLower(m[3]))
		case word != strings.ToUpper(word):
			name.WriteString(upperFirst(word))
		case slices.Contains(initialisms, word) || strings.ContainsAny(word, "0123456789"):
			name.WriteString(word)
		default:
			name.WriteString(word[:1] + strings.ToLower(word[1:]))
		}
	}
	return name.String()
}

func typeName(c string) string { return strings.TrimPrefix(c, "Vk") }

func upperFirst(s string) string { return strings.ToUpper(s[:1]) + s[1:] }
func lowerFirst(s string) string { return strings.ToLower(s[:1]) + s[1:] }

var pointerPrefix = regexp.MustCompile(`^pp?([A-Z])`)

// fieldName turns pRegions into Regions.
func fieldName(c string) string {
	name := upperFirst(pointerPrefix.ReplaceAllString(c, "$1"))
	return strings.NewReplacer("Api", "API", "_", "").Replace(name)
}

func paramName(c string) string {
	if c == "type" {
		return "kind"
	}
	return lowerFirst(strings.Replace(fieldName(c), "API", "Api", 1))
}

// chainField names the field through which a struct is chained.
func chainField(c string) string { return strings.TrimPrefix(typeName(c), "PhysicalDevice") }
