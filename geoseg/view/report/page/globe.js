// An orthographic globe on a plain canvas, so that it needs no GPU.

const SPACE = -2, BARE = -1; // In place of a texel: off the globe, and on it but off the texture.
const BARE_COLOUR = [226, 230, 237];
const DRAFT_PIXELS = 150000, FINE_PIXELS = 2000000;
const SETTLE_MILLISECONDS = 120;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function graticule() {
  const points = [];
  for (let line = -180; line < 180; line += 30) {
    points.push(line, -90, line, 90, NaN, NaN);
    if (Math.abs(line) < 90) points.push(-180, line, 180, line, NaN, NaN);
  }
  return toVectors(points);
}

class Globe {
  frame = null;
  layer = "original";
  showContours = true;
  highlight = null; // An index of the frame.
  track = null; // A track's start, and its path as longitudes and latitudes.
  #graticule = graticule();
  #raster = document.createElement("canvas");
  #lookup = { key: null };
  #request = null;
  #settling = null;

  constructor(canvas, home, coast, zones) {
    Object.assign(this, { canvas, home, coast, zones });
    this.goHome();
  }

  /** The globe's radius in CSS pixels. */
  get radius() {
    return 0.47 * this.zoom * Math.min(this.canvas.clientWidth, this.canvas.clientHeight);
  }

  goHome() {
    const [lon, lat, reach] = this.home;
    // The reach is to the data's corners, so the data still fits a little closer in.
    this.homeZoom = Math.max(1, (reach < 60 ? 1.2 : 1) / Math.sin(Math.min(reach, 90) * RADIANS));
    this.look(lon, lat, this.homeZoom);
  }

  look(lon, lat, zoom = this.zoom) {
    this.lon = lon;
    this.lat = clamp(lat, -90, 90);
    this.zoom = clamp(zoom, 0.8, 60 * this.homeZoom);
    // A coarse picture keeps up with the hand, and a fine one follows when it rests.
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => {
      this.#settling = null;
      this.redraw();
    }, SETTLE_MILLISECONDS);
    this.redraw();
  }

  /** Follow a drag of so many CSS pixels. */
  turn(right, down) {
    const degrees = 1 / (this.radius * RADIANS);
    const ring = Math.max(Math.cos(this.lat * RADIANS), 0.5 / this.zoom);
    this.look(this.lon - (right * degrees) / ring, this.lat + down * degrees);
  }

  /** The longitude, latitude and frame's index under a point of the canvas, or null off the globe. */
  pick(left, top) {
    const x = (left - this.canvas.clientWidth / 2) / this.radius;
    const y = (this.canvas.clientHeight / 2 - top) / this.radius;
    const texel = this.#sampler()(x, y);
    if (texel === SPACE) return null;
    const { out, east, north } = axesAt(this.lon, this.lat), z = Math.sqrt(1 - x * x - y * y);
    const point = out.map((_, i) => z * out[i] + x * east[i] + y * north[i]);
    return {
      lon: Math.atan2(point[1], point[0]) / RADIANS,
      lat: Math.asin(clamp(point[2], -1, 1)) / RADIANS,
      index: texel === BARE ? OUTSIDE : this.frame.index[texel],
    };
  }

  redraw() {
    this.canvas.setAttribute("aria-busy", true);
    this.#request ??= requestAnimationFrame(() => {
      this.#request = null;
      if (this.frame && this.canvas.clientWidth) this.#draw();
    });
  }

  #draw() {
    const { canvas } = this, width = canvas.clientWidth, height = canvas.clientHeight;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(canvas.width / width, canvas.height / height);
    const pixels = this.#settling ? DRAFT_PIXELS : FINE_PIXELS;
    const density = Math.min(devicePixelRatio, Math.sqrt(pixels / (width * height)));
    this.#paint(Math.round(width * density), Math.round(height * density));
    pen.drawImage(this.#raster, 0, 0, width, height);

    pen.translate(width / 2, height / 2);
    pen.lineJoin = pen.lineCap = "round";
    const stroke = (path, colour, lineWidth) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth }).stroke(path);
    };
    const rim = new Path2D();
    rim.arc(0, 0, this.radius, 0, 2 * Math.PI);
    stroke(rim, "#4a5468", 2);
    stroke(this.#path(this.#graticule), "#1c233030", 0.7);
    stroke(this.#path(this.coast), "#1c233099", 0.7);
    const zones = this.#path(this.zones);
    if (!this.#settling) stroke(zones, "#ffffff70", 2.2);
    stroke(zones, "#8a1060", 1);
    if (this.showContours) {
      const contours = this.#path(this.frame.contours);
      if (this.layer !== "regions" && !this.#settling) stroke(contours, "#ffffffa0", 2.8);
      stroke(contours, "black", 1.2);
    }
    if (this.track) {
      const { lon, lat, path } = this.track, line = this.#path(toVectors(path));
      const start = this.#path(toVectors([lon, lat, lon + 1e-4, lat]));
      for (const [colour, extra] of [["white", 3], ["#b0127a", 0]]) {
        stroke(line, colour, 3 + extra);
        stroke(start, colour, 11 + extra);
      }
    }
    canvas.setAttribute("aria-busy", this.#settling !== null);
  }

  #paint(width, height) {
    const texels = this.#texels(width, height), image = new ImageData(width, height), { data } = image;
    const colours = this.frame.colours(this.layer), { index } = this.frame, { highlight } = this;
    for (let pixel = 0; pixel < texels.length; pixel++) {
      const texel = texels[pixel];
      if (texel === SPACE) continue;
      const here = texel === BARE ? OUTSIDE : index[texel];
      const colour = here === OUTSIDE ? BARE_COLOUR : colours(texel), pale = here === highlight ? 0.22 : 0;
      for (let band = 0; band < 3; band++) data[4 * pixel + band] = colour[band] + pale * (255 - colour[band]);
      data[4 * pixel + 3] = 255;
    }
    Object.assign(this.#raster, { width, height }).getContext("2d").putImageData(image, 0, 0);
  }

  /** The texel under each pixel, kept until the view or the texture changes. */
  #texels(width, height) {
    const { frame, canvas, radius } = this;
    const key = JSON.stringify([width, height, radius, this.lon, this.lat, frame.texture, frame.width, frame.height]);
    if (key !== this.#lookup.key) {
      const texels = new Int32Array(width * height), sample = this.#sampler();
      const across = canvas.clientWidth / width / radius, down = canvas.clientHeight / height / radius;
      for (let row = 0; row < height; row++) {
        for (let column = 0; column < width; column++) {
          texels[row * width + column] = sample((column + 0.5 - width / 2) * across, (height / 2 - row - 0.5) * down);
        }
      }
      this.#lookup = { key, texels };
    }
    return this.#lookup.texels;
  }

  /** A function from a point of the unit disc, x right and y up, to the texel seen there. */
  #sampler() {
    const { texture, width, height } = this.frame, { west, east, south, north } = texture;
    const view = axesAt(this.lon, this.lat), turned = axesAt(texture.lon, texture.lat);
    const [a, b, c] = [turned.out, turned.east, turned.north].map(
      (axis) => [dot(axis, view.east), dot(axis, view.north), dot(axis, view.out)],
    );
    return (x, y) => {
      if (x * x + y * y > 1) return SPACE;
      const z = Math.sqrt(Math.max(1 - x * x - y * y, 0));
      const lon = Math.atan2(b[0] * x + b[1] * y + b[2] * z, a[0] * x + a[1] * y + a[2] * z) / RADIANS - west;
      const lat = Math.asin(clamp(c[0] * x + c[1] * y + c[2] * z, -1, 1)) / RADIANS - south;
      const across = (lon - 360 * Math.floor(lon / 360)) / (east - west), up = lat / (north - south);
      if (across > 1 || up < 0 || up > 1) return BARE;
      return Math.min(Math.floor(up * height), height - 1) * width + Math.min(Math.floor(across * width), width - 1);
    };
  }

  /** The parts of lines that face the viewer, in CSS pixels from the centre. */
  #path(vectors) {
    const { out, east, north } = axesAt(this.lon, this.lat), { radius } = this, path = new Path2D();
    let drawing = false;
    for (let i = 0; i < vectors.length; i += 3) {
      const point = [vectors[i], vectors[i + 1], vectors[i + 2]], facing = dot(point, out) > 0;
      if (facing) path[drawing ? "lineTo" : "moveTo"](radius * dot(point, east), -radius * dot(point, north));
      drawing = facing;
    }
    return path;
  }
}
