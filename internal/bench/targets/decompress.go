//go:build baseline

package main

import (
	"context"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/testaid/samples"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// decompression is a workload that decodes one compressed format.
type decompression struct {
	workload  bench.Workload
	format    vk.Format
	leastRate float64
}

var decompressions = []decompression{
	{workload: "decompress-bc1", format: vk.FormatBC1RGBASRGBBlock, leastRate: 150},
	{workload: "decompress-bc1-rgb", format: vk.FormatBC1RGBSRGBBlock, leastRate: 150},
	{workload: "decompress-bc2", format: vk.FormatBC2SRGBBlock, leastRate: 150},
	{workload: "decompress-bc3", format: vk.FormatBC3SRGBBlock, leastRate: 150},
	{workload: "decompress-bc4", format: vk.FormatBC4UnormBlock, leastRate: 150},
	{workload: "decompress-bc5", format: vk.FormatBC5UnormBlock, leastRate: 150},
	{workload: "decompress-bc6h", format: vk.FormatBC6HUfloatBlock},
	{workload: "decompress-bc7", format: vk.FormatBC7SRGBBlock, leastRate: 60},
	{workload: "decompress-etc2-rgb", format: vk.FormatETC2R8G8B8SRGBBlock, leastRate: 150},
	{workload: "decompress-etc2-rgba", format: vk.FormatETC2R8G8B8A8SRGBBlock, leastRate: 150},
	{workload: "decompress-eac-rg", format: vk.FormatEACR11G11UnormBlock},
	{workload: "decompress-astc-6x6", format: vk.FormatASTC6x6SRGBBlock, leastRate: 30},
	{workload: "decompress-astc-hdr", format: vk.FormatASTC4x4SfloatBlock},
}

// chore decodes legal blocks whose modes are random, which is harder on the CPU's branch predictor than a picture.
func (d decompression) chore(ctx context.Context, h heat, c contender) (bench.Trial, error) {
	source, err := samples.RandomBlocks(texture.Info{Format: d.format, Width: h.side, Height: h.side}, 0)
	if err != nil {
		return nil, err
	}
	want, err := source.Decompress(ctx)
	if err != nil {
		return nil, err
	}
	return texelChore(want.Bytes(), c, func() (*texture.Source, error) { return source.Decompress(ctx) }), nil
}
