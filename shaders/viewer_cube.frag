#version 450
#extension GL_GOOGLE_include_directive : require
#include "viewer.glsl"

layout(binding = 0) uniform samplerCube image;

vec4 fetch(vec2 uv) { return textureLod(image, cubeDirection(uv), draw.level); }
