// The charts of a replay's results, and of a job's trend.

const RATIOS = [
  ['hit_ratio', 'Hit ratio'],
  ['byte_hit_ratio', 'Byte hit ratio'],
];
const PREDICTED_STYLE = {colour: '#566170', dash: DASHED};
const BOUND_STYLE = {colour: INK, dash: DOTTED};

const predictedLine = (label, data, {colour}) =>
  line(`${label}, predicted`, data, {colour, dash: DASHED}, [label, PREDICTED]);

function boundLabel(columns, field) {
  const exact = field === 'hit_ratio' && columns.every(({bound}) => bound?.method === 'belady');
  return exact ? 'optimum' : 'upper bound';
}

function curveFigure(columns, [field, title], legend, styles) {
  const along = (valueOf) =>
    columns
      .map((column) => ({x: column.amount, y: valueOf(column)}))
      .filter(({y}) => y !== undefined);
  const datasets = () =>
    [...styles]
      .flatMap(([label, style]) => {
        const own = (column) => column.cells.find((cell) => cell.label === label);
        return [
          line(
            label,
            along((column) => own(column)?.[field]),
            style,
            [label],
          ),
          predictedLine(
            label,
            along((column) => own(column)?.prediction?.[field]),
            style,
          ),
        ];
      })
      .concat(
        line(
          boundLabel(columns, field),
          along(({bound}) => bound?.[field]),
          BOUND_STYLE,
          [BOUND],
        ),
      )
      .filter(({data}) => data.length > 0);
  const amounts = columns.map(({amount}) => amount);
  const x = {
    title: columns[0].inObjects ? 'capacity in objects' : 'capacity',
    format: columns[0].inObjects ? count : bytes,
    log: true,
    ticksAt: amounts,
    min: amounts[0] / 1.05,
    max: amounts.at(-1) * 1.05,
  };
  return figure(title, {x, y: ratioAxis, datasets, legend});
}

// One capacity makes no curve, so the policies are ranked instead.
function rankingFigure(column, [field, title]) {
  const cells = [...column.cells].sort((a, b) => b[field] - a[field]);
  const marks = (label, valueOf, style) =>
    line(
      label,
      cells.map((cell) => valueOf(cell) ?? null),
      style,
    );
  const datasets = () =>
    [
      bars(
        'measured',
        cells.map((cell) => cell[field]),
        COLOURS[5],
      ),
      {
        ...marks('predicted', (cell) => cell.prediction?.[field], {colour: INK, marker: 'rectRot'}),
        showLine: false,
        pointRadius: 5,
      },
      marks(boundLabel([column], field), (cell) => cell.bound?.[field], {
        ...BOUND_STYLE,
        marker: 'cross',
      }),
    ].filter(({data}) => data.some((value) => value !== null));
  return figure(`${title} at ${column.capacity}`, {
    bars: true,
    x: {...ratioAxis, min: 0},
    y: namesAxis(cells.map(({label}) => label)),
    datasets,
  });
}

function capacitySection({replay, columns, cells, labels}) {
  const legend = new Legend();
  const styles = legend.addSeries(labels);
  if (cells.some((cell) => cell.prediction)) legend.add(PREDICTED, 'predicted', PREDICTED_STYLE);
  if (cells.some((cell) => cell.bound))
    legend.add(BOUND, boundLabel(columns, 'hit_ratio'), BOUND_STYLE);
  const ratios = replay.trace.has_sizes ? RATIOS : RATIOS.slice(0, 1);
  const byUnit = [false, true]
    .map((inObjects) =>
      columns
        .filter((column) => column.inObjects === inObjects)
        .sort((a, b) => a.amount - b.amount),
    )
    .filter((own) => own.length > 0);
  const hasCurves = byUnit.some((own) => own.length > 1);
  return section(
    hasCurves ? 'Hits against capacity' : 'Hits by policy',
    hasCurves && legend.node,
    byUnit.map((own) =>
      pair(
        ratios.map((ratio) =>
          own.length > 1 ? curveFigure(own, ratio, legend, styles) : rankingFigure(own[0], ratio),
        ),
      ),
    ),
  );
}

function capacityChoice(columns) {
  const choice = element(
    'select',
    {},
    columns.map(({capacity}) => element('option', {}, capacity)),
  );
  choice.selectedIndex = Math.floor(columns.length / 2);
  return {
    choice,
    node: element('label', {}, 'Capacity ', choice),
    chosen: () => columns[choice.selectedIndex],
  };
}

function timeSection({replay: {timeline}, columns, cells, labels}) {
  if (!cells.some((cell) => cell.hit_ratio_series.length > 1)) return null;
  const span = timeline.seconds.at(-1);
  const [unit, unitName] = timeUnit(span);
  const ends = span > 0 ? timeline.seconds.map((end) => end / unit) : timeline.requests.map(Number);
  const x =
    span > 0
      ? {title: 'time since the first request', format: (at) => `${short(at)} ${unitName}`}
      : {title: 'measured requests', format: count, tick: compact};
  const over = (values = []) => values.map((y, i) => ({x: ends[i], y}));
  const predicted = (cell) => cell.prediction?.series.hit_ratio_series?.values;
  const legend = new Legend();
  const styles = legend.addSeries(labels, /* few= */ 3); // More jagged lines would tangle.
  if (cells.some(predicted)) legend.add(PREDICTED, 'predicted start-up', PREDICTED_STYLE);
  const {choice, node, chosen} = capacityChoice(columns);
  const datasets = () =>
    chosen()
      .cells.flatMap((cell) => [
        {
          ...line(cell.label, over(cell.hit_ratio_series), styles.get(cell.label), [cell.label]),
          borderWidth: 1.25,
        },
        predictedLine(cell.label, over(predicted(cell)), styles.get(cell.label)),
      ])
      .filter(({data}) => data.length > 0);
  return section(
    'Hits over time',
    node,
    legend.node,
    figure(`Hit ratio in each of ${ends.length} windows`, {
      x: {...x, max: ends.at(-1), ticks: {includeBounds: false}},
      y: ratioAxis,
      datasets,
      legend,
      choice,
    }),
  );
}

function playbackSection({replay, columns, labels}) {
  if (!replay.playback) return null;
  const {choice, node, chosen} = capacityChoice(columns);
  const chart = (title, measures) =>
    figure(title, {
      bars: true,
      choice,
      x: {format: seconds, min: 0},
      y: namesAxis(labels),
      datasets: () =>
        measures.map(([field, name], i) =>
          bars(
            name,
            labels.map(
              (label) => chosen().cells.find((cell) => cell.label === label)?.stall[field] ?? null,
            ),
            COLOURS[4 * i],
          ),
        ),
    });
  return section(
    'What viewers met',
    node,
    pair(
      chart('Time that playback stood still', [
        ['mean_stall_seconds', 'mean stall'],
        ['p95_stall_seconds', '95th percentile'],
      ]),
      chart('Time until the last chunk arrived', [['mean_wait_seconds', 'mean wait']]),
    ),
  );
}

function trendSection(trend) {
  if (trend.length === 0) return null;
  const inOrder = [...trend].sort((a, b) => a.unix_seconds - b.unix_seconds);
  const runs = [...new Set(inOrder.map((point) => point.unix_seconds))];
  const legend = new Legend();
  const styles = legend.addSeries([...new Set(trend.map(({series}) => series))]);
  const margin = Math.max(1, (runs.at(-1) - runs[0]) / 50);
  const x = {
    title: 'run (UTC)',
    format: dateTime,
    ticksAt: runs,
    min: runs[0] - margin,
    max: runs.at(-1) + margin,
  };
  return section(
    'Trend over the runs',
    legend.node,
    pair(
      RATIOS.map(([field, title]) =>
        figure(`${title} by run`, {
          x,
          y: ratioAxis,
          legend,
          datasets: () =>
            [...styles].map(([name, style]) =>
              line(
                name,
                inOrder
                  .filter(({series}) => series === name)
                  .map((point) => ({x: point.unix_seconds, y: point[field]})),
                style,
                [name],
              ),
            ),
        }),
      ),
    ),
  );
}
