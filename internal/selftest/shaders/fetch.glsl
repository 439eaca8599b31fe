// Gives each pixel one texel of an image, by level, layer or slice, and row. The including file defines IMAGE and BITS.
//
// This is no compute shader, since there SwiftShader samples compressed images without decoding them.
layout(binding = 0) uniform IMAGE image;

layout(push_constant) uniform Shape {
    ivec3 extent;
    int layers;
    int levels;
    int targetWidth;
} shape;

layout(location = 0) out uvec4 bits;

void main() {
    int n = int(gl_FragCoord.y) * shape.targetWidth + int(gl_FragCoord.x);
    int level = 0;
    ivec3 size = shape.extent;
    while (level < shape.levels && n >= size.x * size.y * size.z * shape.layers) {
        n -= size.x * size.y * size.z * shape.layers;
        size = max(size >> 1, 1);
        level++;
    }
    bits = uvec4(0);
    if (level < shape.levels) {
        bits = BITS(texelFetch(image, ivec3(n % size.x, n / size.x % size.y, n / size.x / size.y), level));
    }
}
