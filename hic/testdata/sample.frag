#version 450
// Samples the centre of each texel of one level of an array texture, with the layers one below the other.

layout(binding = 0) uniform sampler2DArray image;
layout(push_constant) uniform Choice { int level; };
layout(location = 0) out vec4 colour;

void main() {
	vec2 at = gl_FragCoord.xy / vec2(textureSize(image, level).xy);
	colour = textureLod(image, vec3(at.x, fract(at.y), floor(at.y)), level);
}
