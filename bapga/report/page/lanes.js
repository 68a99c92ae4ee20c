// Where each berth lies in the berth chart, in pixels from its top. A continuous berth is drawn to scale.
const lanes = (() => {
  const [ROW, BAR] = data.berths.length > 12 ? [42, 28] : [64, 42], TITLE = 22, FOOT = 10;
  const metres = data.berths.reduce((sum, berth) => sum + (berth.metres ?? 0), 0);
  const pixelsPerMetre = Math.min(clamp(560 / metres, 0.24, 1), 4000 / metres);
  let height = 0;
  const tops = data.berths.map((berth) => {
    const top = height + (berth.metres ? TITLE : 4);
    height += berth.metres ? TITLE + berth.metres * pixelsPerMetre + FOOT : ROW;
    return top;
  });

  // The top and the height of a stretch between two metres, or without one of the whole berth.
  function band(row, stretch = null) {
    const length = data.berths[row].metres;
    if (!length) return [tops[row], BAR];
    const [low, high] = (stretch ?? [0, length]).map((metre) => clamp(metre * pixelsPerMetre, -TITLE, length * pixelsPerMetre + FOOT));
    return [tops[row] + low, high - low];
  }

  function metreMarks(row) {
    const length = data.berths[row].metres, step = roundStep(36 / pixelsPerMetre), marks = [];
    for (let metre = 0; metre < length - step / 2; metre += step) marks.push(metre);
    return [...marks, length];
  }

  return { height, band, metreMarks, hasMetres: metres > 0, waitingLines: Math.floor((ROW - BAR - 6) / 4) };
})();
