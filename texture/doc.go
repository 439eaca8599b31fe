// Package texture holds texels in CPU memory and reads the files that store
// them. It makes no Vulkan call and builds without cgo.
//
// A [Source] is an immutable set of texels with the [Info] that describes it.
// [Open], [OpenFS] and [OpenReader] make one from a KTX2, KTX 1, DDS, ASTC, PNG,
// JPEG, TGA or Radiance HDR file, or from any other picture whose decoder the
// program has registered with package image. They leave the texels in the file,
// from where an Uploader takes them in bands. [Load], [LoadFS], [Read] and
// [Parse] put them in memory. The kind of file is told from its content.
//
// [FromImage], [FromBytes] and [FromSubresources] make a Source from
// memory, [FromFaces] and [FromLayers] join several, and [Source.WithMips] adds
// mip levels. A Basis Universal file needs [Source.Transcode], which an Uploader
// calls by itself. [Source.Decompress] decodes BC, ETC2 and ASTC.
//
// Texels are not copied unless they have to be inflated or converted, so memory
// given to this package must not change while the Source is in use.
//
// Files are treated as untrusted. A [Loader] sets the size limits, and says
// whether a picture holds sRGB colour or linear data.
package texture
