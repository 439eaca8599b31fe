//go:build cgo && !android && !ios

package main

import (
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

const (
	glyphWidth, lineHeight = 7, 14
	captionHeight          = 3*lineHeight + 4
	maxNameLetters         = 28
	cardSide               = 224
)

var (
	background      = color.NRGBA{R: 22, G: 22, B: 28, A: 255}
	backgroundLight = vk.ClearValue{0.00802, 0.00802, 0.01161, 1} // the same colour, linear
	cardColour      = color.NRGBA{R: 110, G: 20, B: 24, A: 255}
)

// describe says what a texture is and how it was uploaded, in two lines.
func describe(t *gpuTexture) string {
	info := t.Info()
	shape := fmt.Sprintf("%dx%d", info.Width, info.Height)
	switch info.Type {
	case texture.Type1D:
		shape = fmt.Sprintf("%d 1D", info.Width)
	case texture.Type3D:
		shape += fmt.Sprintf("x%d", info.Depth)
	case texture.TypeCube:
		shape += " cube"
	}
	if info.Array {
		shape += fmt.Sprintf(", %d layers", info.Layers)
	}
	if info.Levels > 1 {
		shape += fmt.Sprintf(", %d mips", info.Levels)
	}
	return fmt.Sprintf("%s\n%s, %v", shape, strings.TrimPrefix(info.Format.String(), "VK_FORMAT_"), t.Decision().Path)
}

func caption(name, details string) image.Image {
	if runes := []rune(name); len(runes) > maxNameLetters {
		name = string(runes[:maxNameLetters/2-1]) + ".." + string(runes[len(runes)-maxNameLetters/2+1:])
	}
	lines := append([]string{name}, strings.Split(details, "\n")...)
	letters := 1
	for _, line := range lines {
		letters = max(letters, len(line))
	}
	picture := filled(letters*glyphWidth, captionHeight, background)
	ink := color.Gray{Y: 235}
	for i, line := range lines {
		write(picture, (letters-len(line))*glyphWidth/2, (i+1)*lineHeight+1, line, ink)
		ink = color.Gray{Y: 150}
	}
	return picture
}

// errorCard shows as much of an error as fits, wrapped between words where it can be.
func errorCard(err error) image.Image {
	const letters = cardSide/glyphWidth - 2
	card := filled(cardSide, cardSide, cardColour)
	rest := err.Error()
	for y := 2 * lineHeight; rest != "" && y < cardSide; y += lineHeight {
		end := min(len(rest), letters)
		if space := strings.LastIndexByte(rest[:end], ' '); space > 0 && end < len(rest) {
			end = space + 1
		}
		write(card, glyphWidth, y, rest[:end], color.White)
		rest = rest[end:]
	}
	return card
}

func filled(width, height int, c color.Color) *image.RGBA {
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	draw.Draw(picture, picture.Rect, image.NewUniform(c), image.Point{}, draw.Src)
	return picture
}

func write(on draw.Image, x, baseline int, text string, ink color.Color) {
	pen := font.Drawer{Dst: on, Src: image.NewUniform(ink), Face: basicfont.Face7x13, Dot: fixed.P(x, baseline)}
	pen.DrawString(text)
}
