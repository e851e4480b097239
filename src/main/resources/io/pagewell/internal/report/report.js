// Draws each chart from the JSON that follows it. Chart.java describes that data.
(() => {
  'use strict';

  // The usual policies have Okabe and Ito's colours, which stay apart in the common kinds of colour
  // blindness. Markers and dashes differ too, so that colour is never the only clue.
  const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];
  const MARKERS = ['circle', 'rect', 'triangle', 'diamond', 'roundRect'];
  const DASHES = ['dotted', [8, 3, 2, 3], [12, 4]];
  // What is no policy is drawn in colours that no policy has.
  const NEUTRAL = ['#4a5866', '#c2a878'];
  // Viridis, from light to dark.
  const HEAT = ['#fde725', '#5ec962', '#21918c', '#3b528b', '#440154'];

  const text = echarts.format.encodeHTML;
  const count = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 12 });
  const short = (value) => value.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

  function bytes(value) {
    const power = Math.max(0, Math.floor(Math.log2(value) / 10 + 1e-9));
    const unit = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'][power];
    return `${Number((value / 1024 ** power).toFixed(1))} ${unit}`;
  }

  const timeUnit = (seconds) =>
    [[3600, 'h'], [60, 'min'], [1, 's']].find(([unit]) => seconds >= 2 * unit) ?? [0.001, 'ms'];

  // A policy's look follows from its number alone, so it is the same in every chart and report.
  function look({ style, policy }) {
    if (style === 'BOUND') return { color: '#000', symbol: 'emptyCircle', dash: 'dashed' };
    if (policy < 0) return { color: NEUTRAL[1], symbol: 'circle', dash: 'solid' };
    const usual = policy < COLOURS.length;
    return {
      color: usual ? COLOURS[policy] : `hsl(${Math.round(policy * 137.5) % 360}, 55%, 36%)`,
      symbol: MARKERS[policy % MARKERS.length],
      dash: usual ? 'solid' : DASHES[policy % DASHES.length],
    };
  }

  function frame(chart, horizontal, vertical) {
    return {
      animation: false,
      textStyle: { fontFamily: 'system-ui, sans-serif' },
      grid: { left: 64, right: 32, top: chart.series.some((each) => each.style === 'MARK') ? 68 : 40, bottom: 48 },
      legend: { show: chart.series.length > 1, type: 'scroll', top: 4, itemWidth: 32 },
      xAxis: { name: chart.horizontal, nameLocation: 'middle', nameGap: 30, ...horizontal },
      yAxis: { name: chart.vertical, nameLocation: 'middle', nameGap: 46, ...vertical },
    };
  }

  // A ring round the advised point, on a line down to its size. The label keeps inside the chart.
  function mark(each, { min, max }) {
    const [[x, y]] = each.points;
    const { color } = look(each);
    const label = {
      show: true, formatter: () => each.name, position: 'top', distance: 6,
      align: x > (min + max) / 2 ? 'right' : 'left', color: '#1d2329', fontSize: 13, fontWeight: 'bold',
      backgroundColor: '#fff', borderColor: color, borderWidth: 1, borderRadius: 3, padding: [4, 6],
    };
    return {
      type: 'scatter', data: each.points, symbolSize: 20, z: 10, silent: true, label, tooltip: { show: false },
      itemStyle: { color: 'rgba(0, 0, 0, 0)', borderColor: color, borderWidth: 3, opacity: 1 },
      markLine: { symbol: 'none', silent: true, lineStyle: { color, type: 'dashed' }, data: [[{ coord: [x, 0] }, { coord: [x, y] }]] },
    };
  }

  function lines(chart, horizontal, heading) {
    const series = chart.series.map((each) => {
      if (each.style === 'MARK') return mark(each, horizontal);
      const { color, symbol, dash } = look(each);
      return {
        name: each.name,
        type: 'line',
        data: each.points,
        color,
        symbol,
        symbolSize: 7,
        showSymbol: each.points.length === 1 || (each.style !== 'SMOOTH' && chart.kind === 'sizes'),
        lineStyle: { width: 2, type: dash },
      };
    });
    const row = (item) => `${item.marker}${text(item.seriesName)}: <b>${item.value[1].toFixed(2)}%</b>`;
    const formatter = (items) =>
      [heading(...items[0].value), ...items.sort((a, b) => b.value[1] - a.value[1]).map(row)].join('<br>');
    // The axis always ends at 100%, or a ratio of nearly nothing would fill the chart.
    return { ...frame(chart, horizontal, { min: 0, max: 100 }), tooltip: { trigger: 'axis', confine: true, formatter }, series };
  }

  // The axis is in doublings, so that its ticks fall on whole powers of two.
  function sizes(chart, width) {
    const series = chart.series.map((each) => ({ ...each, points: each.points.map(([x, y]) => [Math.log2(x), y]) }));
    const all = series.flatMap((each) => each.points.map(([x]) => x));
    const min = Math.floor(Math.min(...all));
    const span = Math.max(1, Math.ceil(Math.max(...all)) - min);
    const interval = Math.ceil(span / Math.max(2, width / 90));
    const label = (x) => bytes(2 ** x);
    const axis = { min, max: min + span, interval, axisLine: { onZero: false }, axisLabel: { formatter: label, showMaxLabel: span % interval === 0 } };
    return lines({ ...chart, series }, axis, label);
  }

  function time(chart) {
    const axis = { max: 'dataMax', axisLabel: { formatter: short, showMaxLabel: false } };
    return lines(chart, axis, (x, y, seconds) =>
      `after ${count(x)} accesses${seconds > 0 ? `, ${count(Number(seconds.toFixed(3)))} s into the trace` : ''}`);
  }

  // The axis is in seconds, minutes or hours, so that its ticks are round in the unit they show.
  function rate(chart) {
    const end = chart.series[0].points.at(-1)[0];
    const [unit, name] = timeUnit(end);
    const label = (x) => `${Number(x.toPrecision(3))} ${name}`;
    const horizontal = { max: end / unit, axisLabel: { formatter: label, showMaxLabel: false } };
    const row = (item) => `${item.marker}${item.seriesName}: <b>${short(item.value[1])}</b> a second`;
    return {
      ...frame(chart, horizontal, { axisLabel: { formatter: short } }),
      tooltip: { trigger: 'axis', confine: true, formatter: (items) => [`from ${label(items[0].value[0])}`, ...items.map(row)].join('<br>') },
      series: chart.series.map((each, index) => ({
        name: each.name, type: 'line', step: 'end', symbol: 'none', color: NEUTRAL[index], lineStyle: { width: 1.5 },
        areaStyle: { opacity: 0.3 }, data: each.points.map(([x, y]) => [x / unit, y]),
      })),
    };
  }

  function bars(chart) {
    const vertical = { minInterval: 1, axisLabel: { formatter: short } };
    const horizontal = {
      type: 'category', data: chart.columns, nameGap: 64, axisTick: { alignWithLabel: true }, axisLabel: { rotate: 40, fontSize: 11 },
    };
    return {
      ...frame(chart, horizontal, vertical),
      grid: { left: 64, right: 32, top: 32, bottom: 82 },
      tooltip: { trigger: 'axis', confine: true, axisPointer: { type: 'shadow' } },
      series: chart.series.map(({ name, points }, index) => ({
        name, type: 'bar', barMaxWidth: 48, color: NEUTRAL[index], data: points.map(([, y]) => y),
      })),
    };
  }

  // Colour follows the logarithm, or a few hot cells would wash out all the rest.
  function heat(chart, width) {
    const data = chart.series[0].points.map(([x, y, requests]) => [x, y, requests, Math.log(requests)]);
    const [least, most] = [Math.min, Math.max].map((pick) => pick(...data.map((cell) => cell[2])));
    // A long name loses its start, since its end and the address are what tell rows apart.
    const tail = (label) => (label.length > 28 ? `\u2026${label.slice(-27)}` : label);
    const labels = (data, most) => ({
      type: 'category', data, axisLabel: { interval: Math.ceil(data.length / most) - 1, formatter: tail },
    });
    const left = 44 + Math.max(...chart.rows.map((row) => echarts.format.getTextRect(tail(row), '12px system-ui').width));
    return {
      ...frame(chart, labels(chart.columns, width / 130), { ...labels(chart.rows, 16), nameGap: left - 18 }),
      grid: { left, right: 104, top: 12, bottom: 48 },
      tooltip: {
        confine: true,
        formatter: ({ value: [x, y, requests] }) =>
          `<b>${count(requests)}</b> requests<br>${text(chart.vertical)}: from ${text(chart.rows[y])}` +
          `<br>${text(chart.horizontal)}: from ${text(chart.columns[x])}`,
      },
      visualMap: {
        dimension: 3, min: Math.log(least), max: Math.log(Math.max(most, least + 1)), inRange: { color: HEAT },
        right: 0, top: 'middle', text: [`${short(most)} requests`, short(least)],
        formatter: (value) => count(Math.round(Math.exp(value))),
      },
      series: [{ type: 'heatmap', data, encode: { x: 0, y: 1, value: 2 }, progressive: 0 }],
    };
  }

  for (const place of document.querySelectorAll('.chart')) {
    const chart = JSON.parse(place.nextElementSibling.textContent);
    const drawing = echarts.init(place, null, { renderer: 'svg' });
    drawing.setOption({ sizes, time, rate, bars, heat }[chart.kind](chart, place.clientWidth));
    addEventListener('resize', () => drawing.resize());
  }
})();
