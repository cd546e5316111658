// The one place that speaks to plotly.

import { el, fill, note } from "./dom.js";
import { theme } from "./theme.js";

const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false };
const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1 };

/** plotly reads a label as HTML and as a template, but turns entities back into text. */
const literal = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);

const cssColor = (color) => (color.includes("(") ? color : `var(--${color})`);

/**
 * A card with a chart, which follows the theme and its own width. `show` takes:
 * - `title`, `about`, and `unit`, the title of the y axis, which may have a `range` or start `fromZero`;
 * - `digits`, the decimals in a hover, and `now`, an x to mark as the present;
 * - `axis(width)`, plotly's x axis, and `stops`, the x values that the arrow keys step through;
 * - `series`, each with `name`, `x`, `y`, a `color` (of the stylesheet, or in CSS) and a `kind`: step,
 *   area, bar, line or cross. A line may be `dashed`, and show its `points`.
 */
class Chart extends HTMLElement {
  #spec;
  #stop = -1;
  #caption = el("div.caption");
  #plot = el("div.plot", {
    tabindex: 0,
    role: "img",
    onkeydown: (event) => this.#step(event),
    onblur: () => this.#plot.data && Plotly.Fx.unhover(this.#plot),
  });
  #redraw = () => this.#draw();
  #sizes = new ResizeObserver(this.#redraw);

  show(spec) {
    this.#spec = spec;
    this.#plot.ariaLabel = `${spec.title}. ${spec.unit}: ${spec.series.map((each) => each.name).join(", ")}`;
    const titles = el("div", {}, el("h2", {}, spec.title), spec.about && note(spec.about));
    fill(this.#caption, titles, el("ul.legend", {}, spec.series.map(legendEntry)));
    this.#draw();
    return this;
  }

  connectedCallback() {
    this.append(this.#caption, this.#plot);
    this.#sizes.observe(this.#plot);
    theme.addEventListener("change", this.#redraw);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    theme.removeEventListener("change", this.#redraw);
    Plotly.purge(this.#plot);
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#plot;
    if (!width) return;
    const color = (name) => {
      this.#plot.style.color = cssColor(name);
      return getComputedStyle(this.#plot).color;
    };
    const traces = this.#spec.series.map((series) => trace(series, color(series.color), this.#spec.digits));
    const family = getComputedStyle(this).fontFamily;
    Plotly.react(this.#plot, traces, { width, height, ...layout(this.#spec, width, color, family) }, CONFIG);
  }

  #step(event) {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const { stops } = this.#spec;
    this.#stop = Math.max(0, Math.min(stops.length - 1, this.#stop + KEY_STEPS[event.key]));
    Plotly.Fx.hover(this.#plot, { xval: stops[this.#stop] });
  }
}
customElements.define("loadweave-chart", Chart);

export const chart = (spec) => el("loadweave-chart.card").show(spec);

function legendEntry({ name, color, kind, dashed }) {
  const swatch = el(`span.swatch.${dashed ? "dashed" : kind}`);
  swatch.style.color = cssColor(color);
  return el("li", {}, swatch, el("bdi", {}, name));
}

function trace({ name, x, y, kind, dashed, points }, color, digits = 2) {
  const common = { name: literal(name), x, y, yhoverformat: `,.${digits}f`, marker: { color, size: 5 } };
  if (kind === "bar") {
    return { ...common, type: "bar", width: 1, opacity: 0.85, marker: { color, line: { width: 0 } } };
  }
  if (kind === "cross") return { ...common, mode: "markers", marker: { color, size: 8, symbol: "x" } };
  return {
    ...common,
    mode: points ? "lines+markers" : "lines",
    line: {
      color,
      width: dashed ? 1.6 : 2.2,
      dash: dashed ? "6px,4px" : "solid",
      shape: kind === "line" ? "linear" : "hvh",
    },
    ...(kind === "area" &&
      { fill: "tozeroy", fillcolor: color.replace("rgb(", "rgba(").replace(")", ", 0.14)") }),
  };
}

function layout({ axis, unit, range, fromZero, now }, width, color, family) {
  const style = {
    fixedrange: true,
    automargin: true,
    gridcolor: color("grid"),
    zerolinecolor: color("line"),
  };
  const { title, ...xaxis } = axis(width);
  return {
    margin: { l: 8, r: 36, t: 8, b: 8, pad: 4 },
    font: { family, size: 12, color: color("muted") },
    paper_bgcolor: color("card"),
    plot_bgcolor: color("card"),
    showlegend: false,
    shapes: now == null ? [] : [
      {
        type: "line",
        x0: now,
        x1: now,
        yref: "paper",
        y0: 0,
        y1: 1,
        line: { color: color("muted"), width: 1 },
      },
    ],
    annotations: now == null
      ? []
      : [{ text: "Now", x: now, yref: "paper", y: 1, xanchor: "left", yanchor: "top", showarrow: false }],
    barmode: "relative",
    dragmode: false,
    hovermode: "x unified",
    hoverlabel: {
      bgcolor: color("card"),
      bordercolor: color("line"),
      font: { color: color("text") },
      namelength: -1,
    },
    xaxis: {
      ...style,
      ...xaxis,
      title: { text: literal(title), standoff: 10, font: { size: 12 } },
      zeroline: false,
      tickangle: 0,
      ticklabeloverflow: "allow",
      spikecolor: color("muted"),
      spikethickness: -1,
    },
    yaxis: {
      ...style,
      title: { text: literal(unit), standoff: 10, font: { size: 12 } },
      tickformat: ",~f",
      ...(range ? { range: [...range] } : { rangemode: fromZero ? "tozero" : "normal" }),
    },
  };
}
