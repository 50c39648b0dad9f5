// Coloured triangles, lines and points in WebGL. Light and shade are in the colours already.

/** @import { Space } from "./payload.js" */
/** @typedef {{mode: "TRIANGLES" | "LINES" | "POINTS", size?: number, isClear?: boolean}} Style */

const VERTEX_SHADER = `
  attribute vec3 position;
  attribute vec4 colour;
  uniform mat4 camera;
  uniform float size;
  varying lowp vec4 shade;
  varying lowp float isPoint;
  void main() {
    gl_Position = camera * vec4(position, 1.0);
    isPoint = size > 0.0 ? 1.0 : 0.0;
    // A station on the ground would be half buried.
    gl_Position.z -= 0.003 * isPoint;
    gl_PointSize = max(size, 1.0);
    shade = colour;
  }`;

const FRAGMENT_SHADER = `
  precision mediump float;
  varying lowp vec4 shade;
  varying lowp float isPoint;
  void main() {
    float radius = isPoint > 0.5 ? length(gl_PointCoord - 0.5) : 0.0;
    if (radius > 0.5) discard;
    gl_FragColor = vec4(radius > 0.36 ? 0.5 * shade.rgb : shade.rgb, shade.a);
  }`;

/** Vertices, each of three singles and a colour. */
export class Vertices {
  /** @param {Space} space Positions count from its centre, since singles cannot hold a northing. */
  constructor({ low, high }) {
    this.centre = low.map((at, axis) => (at + high[axis]) / 2);
    this.words = new Uint32Array(1024);
    this.singles = new Float32Array(this.words.buffer);
    this.count = 0;
  }

  /**
   * @param {number} east
   * @param {number} north
   * @param {number} up
   * @param {number} colour
   */
  add(east, north, up, colour) {
    const at = 4 * this.count++;
    if (at === this.words.length) {
      const more = new Uint32Array(2 * at);
      more.set(this.words);
      [this.words, this.singles] = [more, new Float32Array(more.buffer)];
    }
    this.singles[at] = east - this.centre[0];
    this.singles[at + 1] = north - this.centre[1];
    this.singles[at + 2] = up - this.centre[2];
    this.words[at + 3] = colour;
  }
}

export class Scene {
  /** @param {WebGLRenderingContext} gl */
  constructor(gl) {
    const program = gl.createProgram();
    for (const [type, source] of /** @type {const} */ ([
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ])) {
      const shader = gl.createShader(type);
      if (!shader) continue;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.bindAttribLocation(program, 0, "position");
    gl.bindAttribLocation(program, 1, "colour");
    gl.linkProgram(program);
    this.gl = gl;
    this.program = program;
    /** @type {Map<string, Style & {buffer: WebGLBuffer, count: number}>} */
    this.parts = new Map();
  }

  /**
   * Null where the browser has no WebGL that works.
   * @param {HTMLCanvasElement} canvas
   */
  static open(canvas) {
    // The picture is kept, so that it prints.
    const gl = canvas.getContext("webgl", { alpha: false, preserveDrawingBuffer: true });
    const scene = gl && new Scene(gl);
    return scene?.gl.getProgramParameter(scene.program, scene.gl.LINK_STATUS) ? scene : null;
  }

  /**
   * Adds a part, or replaces the one of that name.
   * @param {string} name
   * @param {Vertices} vertices
   * @param {Style} style
   */
  set(name, { words, count }, style) {
    const { gl } = this;
    const buffer = this.parts.get(name)?.buffer ?? gl.createBuffer();
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.bufferData(gl.ARRAY_BUFFER, words.subarray(0, 4 * count), gl.STATIC_DRAW);
    this.parts.set(name, { ...style, buffer, count });
  }

  /**
   * @param {string[]} names The parts to draw, with those that are clear last.
   * @param {number[]} camera A matrix, by columns.
   * @param {number} ratio The canvas's pixels for each CSS pixel.
   */
  draw(names, camera, ratio) {
    const { gl, program } = this;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clearColor(1, 1, 1, 1);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    gl.useProgram(program);
    gl.uniformMatrix4fv(gl.getUniformLocation(program, "camera"), false, camera);
    for (const part of names.map((name) => this.parts.get(name))) {
      if (!part?.count) continue;
      gl.bindBuffer(gl.ARRAY_BUFFER, part.buffer);
      gl.enableVertexAttribArray(0);
      gl.enableVertexAttribArray(1);
      gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 16, 0);
      gl.vertexAttribPointer(1, 4, gl.UNSIGNED_BYTE, true, 16, 12);
      gl.uniform1f(gl.getUniformLocation(program, "size"), (part.size ?? 0) * ratio);
      gl.depthMask(!part.isClear);
      // Level ground lies in the plane of the cells' tops, and would flicker through them.
      gl.polygonOffset(part.isClear ? 1 : 0, part.isClear ? 4 : 0);
      gl.drawArrays(gl[part.mode], 0, part.count);
    }
  }
}
