#version 450

layout(location = 0) out vec2 position;

// One triangle covers the viewport, across which position runs from 0 to 1.
void main() {
    position = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
    gl_Position = vec4(position * 2.0 - 1.0, 0.0, 1.0);
}
