package texture

import (
	"fmt"

	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

const (
	// Values of the data format descriptor's colour model and transfer function.
	modelETC1S   = 163
	modelUASTC   = 166
	transferSRGB = 2

	ktx2Remedy = "convert the file first, for example with `ktx transcode` from KTX-Software"
)

// laterBasisModels names the descriptor's colour models that need a transcoder which this package lacks.
var laterBasisModels = map[byte]string{167: "UASTC HDR", 168: "UASTC HDR 6x6", 169: "XUASTC", 170: "XUBC7"}

// ktx2Basis returns a file's codec, if it has one.
func ktx2Basis(format vk.Format, scheme uint32, descriptor []byte) (Basis, error) {
	if format != vk.FormatUndefined && scheme != schemeBasisLZ {
		return "", nil
	}
	if len(descriptor) <= dfdFlagsAt {
		const complaint = "the header names no format, and the data format descriptor is missing or truncated"
		return "", fail(ErrMalformed, complaint)
	}
	model := descriptor[dfdModelAt]
	switch {
	case laterBasisModels[model] != "":
		return "", basisError(laterBasisModels[model], ktx2Remedy)
	case (model == modelETC1S) != (scheme == schemeBasisLZ): // neither comes without the other
		kind := fmt.Sprintf("colour model %d with supercompression scheme %d", model, scheme)
		return "", basisError(kind, ktx2Remedy)
	case model == modelETC1S:
		return BasisETC1S, nil
	case model == modelUASTC:
		return BasisUASTC, nil
	}
	return "", nil
}

// readBasis takes an Info that has been admitted as RGBA8, and finds out whether it has alpha.
func (k *ktx2File) readBasis(info Info) (Info, content, error) {
	read := k.readUASTC
	if info.Basis == BasisETC1S {
		read = k.readETC1S
	}
	c, opaque, err := read(info)
	if err != nil {
		return Info{}, nil, err
	}
	if opaque && info.Format == vk.FormatR8G8B8A8SRGB {
		info.Format = vk.FormatR8G8B8SRGB
	} else if opaque {
		info.Format = vk.FormatR8G8B8Unorm
	}
	return info, c, nil
}

// encodedSource returns a Source of Basis Universal data in memory.
func encodedSource(info Info, c content, data []byte) *Source {
	s := storedSource(info, "KTX2", c)
	s.stored.data = input.InMemory(data)
	return s
}
