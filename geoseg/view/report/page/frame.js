// One step's data, unpacked from what globe.py wrote.

const RADIANS = Math.PI / 180;
const LONGEST_EDGE_DEGREES = 1;
const OUTSIDE = 0, FIRST_PATCH = 2; // Values of a frame's index. 1 is missing.
const LEVELS = 255; // Codes below this are values. This one is missing.

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function unpackDifferences(text) {
  const codes = await unpack(text, Uint8Array);
  for (let i = 1; i < codes.length; i++) codes[i] += codes[i - 1];
  return codes;
}

/** Lines that run straight between pairs of longitude and latitude, as unit vectors. NaN parts the lines. */
function toVectors(degrees) {
  const vectors = [];
  for (let i = 0; i < degrees.length; i += 2) {
    const lon = degrees[i], lat = degrees[i + 1];
    const east = degrees[i + 2] - lon || 0, north = degrees[i + 3] - lat || 0;
    const pieces = Math.ceil(Math.hypot(east, north) / LONGEST_EDGE_DEGREES) || 1;
    for (let piece = 0; piece < pieces; piece++) {
      vectors.push(...axesAt(lon + (east * piece) / pieces, lat + (north * piece) / pieces).out);
    }
  }
  return vectors;
}

/** The directions out of the globe, to the east and to the north, at a place in degrees. */
function axesAt(lon, lat) {
  const cosLon = Math.cos(lon * RADIANS), sinLon = Math.sin(lon * RADIANS);
  const cosLat = Math.cos(lat * RADIANS), sinLat = Math.sin(lat * RADIANS);
  return {
    out: [cosLat * cosLon, cosLat * sinLon, sinLat],
    east: [-sinLon, cosLon, 0],
    north: [-sinLat * cosLon, -sinLat * sinLon, cosLat],
  };
}

class Frame {
  static async load(packed, shared) {
    const [index, patches, contours, original, restored] = await Promise.all([
      unpack(packed.index, Uint16Array),
      unpack(packed.patches, Float64Array),
      unpack(packed.contours, Float32Array).then(toVectors),
      unpackDifferences(packed.original),
      unpackDifferences(packed.restored),
    ]);
    return Object.assign(new Frame(), packed, { shared, index, patches, contours, original, restored });
  }

  /** The patch that an index stands for, by column name; null where there is no data. */
  patch(index) {
    if (index < FIRST_PATCH) return null;
    const start = (index - FIRST_PATCH) * this.columns.length;
    return new Map(this.columns.map((name, column) => [name, this.patches[start + column]]));
  }

  /** The index of the patch with this number, or null if it is not listed. */
  indexOf(patch) {
    const width = this.columns.length;
    const start = this.patches.findIndex((value, at) => at % width === 0 && value === patch);
    return start < 0 ? null : start / width + FIRST_PATCH;
  }

  /** A function from a texel to its red, green and blue in one layer. */
  colours(layer) {
    const { index, patches, columns, shared } = this;
    if (layer === "regions") {
      const regionColumn = columns.indexOf("region");
      return (texel) => index[texel] < FIRST_PATCH
        ? shared.missing
        : shared.regionColours[patches[(index[texel] - FIRST_PATCH) * columns.length + regionColumn]];
    }
    const codes = this[layer];
    if (this.inColour) {
      return (texel) => [codes[texel], codes[texel + index.length], codes[texel + 2 * index.length]];
    }
    const palette = this.palette();
    return (texel) => palette[codes[texel]];
  }

  /** Codes follow the frame's own scale, and colours the scale that all frames share. */
  palette() {
    const own = this.scale, { scale, palette } = this.shared;
    const warp = scale.log ? Math.log : (value) => value;
    return palette.map((colour, code) => {
      if (code === LEVELS) return colour;
      const along = code / (LEVELS - 1);
      const value = own.log ? own.low * (own.high / own.low) ** along : own.low + (own.high - own.low) * along;
      const fraction = (warp(value) - warp(scale.low)) / (warp(scale.high) - warp(scale.low));
      return palette[Math.round(Math.min(Math.max(fraction, 0), 1) * (LEVELS - 1))];
    });
  }
}
