#version 450
// Samples the centre of each texel of one level of an array texture, into a tightly packed buffer.

layout(local_size_x = 1) in;
layout(binding = 0) uniform sampler2DArray image;
layout(binding = 1) buffer Result { uint texels[]; };
layout(push_constant) uniform Choice { uint level; };

void main() {
	uvec3 at = gl_WorkGroupID, size = gl_NumWorkGroups;
	vec2 centre = (vec2(at.xy) + 0.5) / vec2(size.xy);
	texels[(at.z * size.y + at.y) * size.x + at.x] = packUnorm4x8(textureLod(image, vec3(centre, at.z), level));
}
