// The fan chart of book/reference/countries.md. Names are only ever set as text.
document.addEventListener("DOMContentLoaded", () => {
  const source = document.getElementById("country-data");
  if (!source) return;
  const countries = JSON.parse(source.textContent);
  const [picker, chart, table] = ["picker", "chart", "table"].map((name) =>
    document.getElementById(`country-${name}`),
  );

  function add(tag, attributes, text = "") {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    chart.append(element);
  }

  function drawChart(rows) {
    const width = chart.clientWidth;
    const [first, last] = [rows[0][0], rows.at(-1)[0]];
    const top = Math.ceil(Math.max(2.1, ...rows.map((row) => row[5])));
    const x = (year) => 30 + ((width - 45) * (year - first)) / (last - first);
    const y = (tfr) => 290 - (265 * tfr) / top;
    const line = (column) => rows.map((row) => `${x(row[0])},${y(row[column])}`);

    chart.replaceChildren();
    chart.setAttribute("aria-label", `Fan chart for ${picker.value}. The table below has its values.`);
    add("text", { x: 0, y: 12 }, "TFR");
    for (let tfr = 0; tfr <= top; tfr++) {
      add("line", { class: "grid", x1: x(first), x2: x(last), y1: y(tfr), y2: y(tfr) });
      add("text", { x: 10, y: y(tfr) + 5 }, tfr);
    }
    for (let year = Math.ceil(first / 20) * 20; year <= last; year += 20) {
      add("text", { x: x(year), y: 312, "text-anchor": "middle" }, year);
    }
    for (const [low, high] of [[1, 5], [2, 4]]) {
      add("polygon", { class: "band", points: [...line(low), ...line(high).reverse()].join(" ") });
    }
    add("line", { class: "replacement", x1: x(first), x2: x(last), y1: y(2.1), y2: y(2.1) });
    add("polyline", { class: "median", points: line(3).join(" ") });
  }

  function fillTable(rows) {
    table.replaceChildren();
    for (const [year, ...values] of rows) {
      const [low95, low80, median, high80, high95] = values.map((value) => value.toFixed(2));
      const row = table.insertRow();
      for (const text of [`${year - 3}–${year + 2}`, median, `${low80}–${high80}`, `${low95}–${high95}`]) {
        row.insertCell().textContent = text;
      }
    }
  }

  function show() {
    drawChart(countries[picker.value]);
    fillTable(countries[picker.value]);
  }

  picker.append(...Object.keys(countries).map((name) => new Option(name, name)));
  picker.addEventListener("change", show);
  window.addEventListener("resize", show);
  show();
});
