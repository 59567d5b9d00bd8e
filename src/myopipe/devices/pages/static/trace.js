// The last seconds of each channel, as a band from the lowest to the highest value of each bin.

/** The next of 1, 1.5, 2, 3, 5, 7, 10 … so that the scale holds still. */
function roundedUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return value > 0 ? power * [1, 1.5, 2, 3, 5, 7, 10].find((step) => step * power >= value * 0.999) : 0;
}

export class Trace {
  constructor(canvas) {
    this.canvas = canvas;
    this.stop = 0; // how many bins the stream has had
    this.rows = [];
    this.channels = [];
    this.reach = 0; // from a row's middle to its edge. EMG channels share it, so that a quiet one looks quiet.
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  add({ start, stop, length, extremes }, channels) {
    const kept = start === this.stop ? this.rows : [];
    this.rows = extremes.map((row, channel) =>
      row.map((values, side) => [...(kept[channel]?.[side] ?? []), ...values].slice(-length)),
    );
    Object.assign(this, { stop, length, channels });
  }

  draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    const style = getComputedStyle(canvas);
    const rowHeight = height / this.rows.length;
    const extents = this.rows.map(extent);
    const widest = Math.max(0, ...extents.map(({ reach }, row) => (this.channels[row].kind === "emg" ? reach : 0)));
    // It shrinks slowly, or noise would fill the rows whenever the muscle rests.
    this.peak = Math.max(widest, (this.peak ?? 0) * 0.997);
    this.reach = roundedUp(this.peak);
    pen.clearRect(0, 0, width, height);
    pen.fillStyle = style.getPropertyValue("--line");
    for (let second = 0; second <= 5; second++) pen.fillRect(Math.round(((width - 1) * second) / 5), 0, 1, height);
    this.rows.forEach(([lows, highs], row) => {
      const { kind, fault } = this.channels[row];
      const { middle, reach } = extents[row];
      const scale = (0.48 * rowHeight) / ((kind === "emg" ? this.reach : reach) || 1);
      const y = (value) => (row + 0.5) * rowHeight - (value - middle) * scale;
      const x = (bin) => Math.round(width - ((lows.length - bin) * width) / this.length);
      pen.fillStyle = style.getPropertyValue(fault ? "--orange" : kind === "emg" ? "--blue" : "--soft");
      lows.forEach((low, bin) => {
        if (low === null) return;
        // Reach to the bin before, so that a slow signal is a line too.
        const top = Math.round(y(Math.max(highs[bin], lows[bin - 1] ?? -Infinity)));
        const bottom = Math.round(y(Math.min(low, highs[bin - 1] ?? Infinity)));
        pen.fillRect(x(bin), top, Math.max(1, x(bin + 1) - x(bin)), Math.max(devicePixelRatio, bottom - top));
      });
    });
  }
}

function extent([lows, highs]) {
  const values = [...lows, ...highs].filter((value) => value !== null);
  const middle = values.reduce((sum, value) => sum + value, 0) / (values.length || 1);
  return { middle, reach: values.reduce((most, value) => Math.max(most, Math.abs(value - middle)), 0) };
}
