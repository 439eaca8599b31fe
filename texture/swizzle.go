package texture

import (
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// swizzleOrder has the letters of vk.ComponentSwizzleZero and of the values after it.
const swizzleOrder = "01rgba"

// parseSwizzle reads four letters from "rgba01". The identity gives the zero value.
func parseSwizzle(letters string) (vk.ComponentMapping, bool) {
	if len(letters) != 4 {
		return vk.ComponentMapping{}, false
	}
	if letters == "rgba" {
		return vk.ComponentMapping{}, true
	}
	var c [4]vk.ComponentSwizzle
	for n := range c {
		at := strings.IndexByte(swizzleOrder, letters[n])
		if at < 0 {
			return vk.ComponentMapping{}, false
		}
		c[n] = vk.ComponentSwizzleZero + vk.ComponentSwizzle(at)
	}
	return vk.ComponentMapping{R: c[0], G: c[1], B: c[2], A: c[3]}, true
}

// swizzleLetters is the inverse of parseSwizzle, for a valid mapping.
func swizzleLetters(m vk.ComponentMapping) string {
	letters := []byte("rgba")
	for n, c := range [...]vk.ComponentSwizzle{m.R, m.G, m.B, m.A} {
		if c != vk.ComponentSwizzleIdentity {
			letters[n] = swizzleOrder[c-vk.ComponentSwizzleZero]
		}
	}
	return string(letters)
}

// swizzleLetter returns the letter by which a swizzle names a format's component, which is its name in lower case.
func swizzleLetter(c vk.FormatComponent) byte {
	const lowerCase = 'a' - 'A'
	return c.Name | lowerCase
}

// view is a Vulkan format, with the swizzle that makes it sample as some other
// API's format does. No letters means the identity.
type view struct {
	format  vk.Format
	letters string
}

func (v view) info() Info {
	swizzle, _ := parseSwizzle(v.letters)
	return Info{Format: v.format, Swizzle: swizzle}
}

// then returns v with a second swizzle applied to what it samples.
func (v view) then(letters string) view {
	if v.letters == "" {
		return view{format: v.format, letters: letters}
	}
	combined := []byte(letters)
	for n, letter := range combined {
		if at := strings.IndexByte("rgba", letter); at >= 0 {
			combined[n] = v.letters[at]
		}
	}
	return view{format: v.format, letters: string(combined)}
}
