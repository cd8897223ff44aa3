// Every cell is set as text, so nothing in a file is read as HTML.
export default function ({ data, parentElement, setTriggerValue }) {
  const sheet = parentElement.querySelector(".sheet");
  const table = document.createElement("table");
  const add = (row, tag, text, role = "") => {
    const cell = row.appendChild(document.createElement(tag));
    cell.textContent = text;
    cell.className = role;
    return cell;
  };
  const letters = table.createTHead().insertRow();
  add(letters, "th", "");
  for (const [, name] of data.columns) add(letters, "th", name);
  if (data.hidden) add(letters, "th", `and ${data.hidden} more`);

  const body = table.createTBody();
  let previous = 0;
  for (const { line, cells } of data.rows) {
    if (line > previous + 1) add(body.insertRow(), "th", "⋮");
    previous = line;
    const row = body.insertRow();
    row.dataset.line = line;
    if (line && line === data.asked) row.className = "asked";
    add(row, "th", line || "");
    cells.forEach(([text, role], index) => {
      const cell = add(row, "td", text, role);
      cell.title = text;
      cell.onclick = (event) =>
        setTriggerValue("click", [line, data.columns[index][0], event.timeStamp]);
    });
  }

  const { scrollTop, scrollLeft } = sheet;
  sheet.replaceChildren(table);
  sheet.scrollTo(scrollLeft, scrollTop);
  const asked = sheet.querySelector(".asked");
  if (asked && sheet.dataset.asked !== String(data.asked)) {
    sheet.scrollTop = asked.offsetTop - sheet.clientHeight / 2;
  }
  sheet.dataset.asked = data.asked;
}
