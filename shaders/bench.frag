#version 450

// Averages a texture's 4x4 tiles. Neighbouring fragments read neighbouring texels, as in a game, and with sixteen reads
// for each write it is the reads that take the time.

layout(set = 0, binding = 0) uniform sampler2D image;

layout(location = 0) in vec2 position;
layout(location = 0) out vec4 colour;

void main() {
    vec4 sum = vec4(0.0);
    for (int y = 0; y < 4; y++) {
        for (int x = 0; x < 4; x++) {
            sum += textureLod(image, (position + vec2(x, y)) / 4.0, 0.0);
        }
    }
    colour = sum / 16.0;
}
