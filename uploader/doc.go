// Package uploader puts textures on the GPU, by host image copy where that is the better path and through a staging
// ring where it is not. It owns the images, their memory and the synchronisation, and hands back textures that are
// ready to sample.
//
// Every method is safe for concurrent use. A call has finished with the caller's bytes when it returns, even when GPU
// work is still to come. Calls may take the graphics queue's lock, so do not make them while holding it;
// [Texture.Ready], [Batch.Done] and a texture's plain getters are the exceptions.
//
// Errors match [vk.ErrOutOfMemory], [vk.ErrDeviceLost], [vk.ErrUnsupported], [vk.ErrInvalidArgument] or the context's
// error; calls that take a path also pass on the errors of the file system and of package texture. An Uploader
// keeps working after any of them but a lost device.
//
// The environment variable VKHIC_PATH, set to host or staged, forces that path for every image that the Uploader
// creates, for debugging.
package uploader
