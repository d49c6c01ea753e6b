// A delivery's summary. Its content is made in papers.py, and passed in as JSON.
#let data = json(bytes(sys.inputs.data))
#let ink = rgb("#17395c")
#let soft = rgb("#55616e")
#let red = rgb("#a81c1c")

#let (year, month, day) = data.day.split("-").map(int)
#set document(
  title: "Certificates for " + data.customer, author: data.lab,
  date: datetime(year: year, month: month, day: day),
)
#set text(font: "Libertinus Serif", size: 10pt, lang: "en", hyphenate: false, number-width: "tabular")
#set page(
  paper: if data.paper == "A4" { "a4" } else { "us-letter" }, flipped: true, margin: 20mm,
  header: if data.simulated != "" {
    block(width: 100%, fill: red, inset: 5pt, align(center, text(fill: white, weight: "bold", data.simulated)))
  },
  footer: context align(right, text(size: 8.5pt, fill: soft)[
    Page #counter(page).display() of #counter(page).final().first()
  ]),
)
// Lets a very long word wrap, where it would run into the next column.
#let wrapping(longest, body) = {
  show regex("[^\s]{" + str(longest) + ",}"): word => word.text.clusters().map(box).join()
  body
}
#show: wrapping.with(24)

#text(size: 12pt, weight: "bold", fill: ink, data.lab)
#block(text(size: 18pt, weight: "bold", fill: ink, "Certificates for " + data.customer))

#if data.notices.len() > 0 {
  block(width: 100%, stroke: 1pt + red, inset: 9pt, {
    text(weight: "bold", fill: red)[Certificates that you received earlier, and that are no longer valid]
    list(..data.notices)
  })
}

#if data.rows.len() > 0 {
  set text(size: 9pt)
  let titles = ("Certificate", "Item", "Calibration", "Calibrated", "Next due", "Verdict", "Results", "Remarks")
  table(
    columns: (28mm, 34mm, 29mm, 19mm, 19mm, 23mm, 52mm, 1fr),
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.3pt + rgb("#c9d0d8") }),
    fill: (x, y) => if y == 0 { rgb("#eef2f6") },
    inset: (x: 4pt, y: 4pt),
    table.header(..titles.map(title => text(fill: ink, weight: "bold", title))),
    ..data.rows.map(row => (
      wrapping(17, row.number), wrapping(11, row.item + if row.serial != "" { "\n" + row.serial }),
      row.calibration, row.calibrated, row.due,
      if row.usable { row.verdict } else { text(fill: red, weight: "bold", row.verdict) },
      row.results.join("\n"), row.remarks,
    )).flatten().map(cell => table.cell(breakable: false, cell)),
  )
}

#text(size: 9pt, fill: soft, data.guide)
