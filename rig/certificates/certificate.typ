// The pages of a certificate. Its content is a Layout (layout.py), passed in as JSON.
#let sheet = json(bytes(sys.inputs.layout))
#let number = if sheet.worksheet { "" } else if sheet.number == none { "Unnumbered draft" } else { sheet.number }

#let ink = rgb("#17395c")
#let soft = rgb("#55616e")
#let rule = rgb("#c9d0d8")
#let red = rgb("#a81c1c")
#let green = rgb("#1d6b43")

#let spaced(body, ..style) = text(tracking: 0.08em, ..style, upper(body))

// Lets a very long word wrap, where it would run off the page.
#show regex("[^\s]{28,}"): word => word.text.clusters().map(box).join()

#set document(title: sheet.title + " " + number, author: sheet.lab_name)
#set document(date: {
  let (year, month, day) = sheet.day.split("-").map(int)
  datetime(year: year, month: month, day: day)
}) if sheet.day != ""
#set text(font: "Libertinus Serif", size: 10pt, lang: "en", hyphenate: false, number-width: "tabular")
#set par(leading: 0.55em, spacing: 0.8em)
#set page(
  paper: if sheet.paper == "A4" { "a4" } else { "us-letter" },
  margin: (x: 20mm, top: 22mm, bottom: 22mm),
  header: if sheet.simulated {
    block(width: 100%, fill: red, inset: 5pt, align(center, text(
      fill: white, weight: "bold", size: 9.5pt,
      "SIMULATED: no instrument was measured. This is not a calibration.",
    )))
  },
  foreground: if sheet.void != "" {
    rotate(-50deg, text(size: 170pt, weight: "bold", fill: red.transparentize(65%), "VOID"))
  },
  background: if sheet.void != "" { none } else if sheet.simulated {
    rotate(-50deg, text(size: 92pt, weight: "bold", fill: rgb("#f8ecec"), "SIMULATED"))
  } else if sheet.approval == none and not sheet.worksheet {
    rotate(-50deg, text(size: 120pt, weight: "bold", fill: rgb("#eef1f5"), "DRAFT"))
  },
  footer: context {
    set text(size: 8.5pt, fill: soft)
    block(stroke: (top: 0.5pt + rule), inset: (top: 5pt), grid(
      columns: (1fr, auto, 1fr),
      align: (left, center, right),
      if sheet.number == none { number } else [Certificate #number],
      if sheet.worksheet { sheet.title } else if sheet.void != "" {
        text(weight: "bold", fill: red)[VOID: must not be used]
      } else if sheet.approval == none {
        text(weight: "bold", fill: red)[DRAFT: not valid until authorised]
      } else [Issued #sheet.approval.date],
      [Page #counter(page).display() of #counter(page).final().first()],
    ))
  },
)
#show heading: it => block(above: 1.5em, below: 0.7em, sticky: true, width: 100%,
  stroke: (bottom: 0.6pt + ink), inset: (bottom: 3.5pt),
  text(size: 11.5pt, weight: "bold", fill: ink, it.body),
)

#let facts(rows) = grid(
  columns: (32mm, 1fr), row-gutter: 0.65em, column-gutter: 3mm,
  ..rows.map(((name, value)) => (text(fill: soft, name), value)).flatten(),
)

#let caption(body) = if body != "" {
  block(sticky: true, below: 0.55em, text(size: 9.5pt, weight: "bold", body))
}

#let data-table(part) = {
  set text(size: 9pt)
  let letters = part.align.clusters()
  let stretch = if "L" in letters or "R" in letters { auto } else { 1fr }
  caption(part.caption)
  table(
    columns: letters.map(letter => if letter in "LR" { 1fr } else { stretch }),
    align: (x, y) => (l: left, L: left, c: center, r: right, R: right).at(letters.at(x))
      + if y == 0 { bottom } else { top },
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.3pt + rule }),
    fill: (x, y) => if y == 0 { rgb("#eef2f6") },
    inset: (x: 4.5pt, y: 3.6pt),
    table.header(..part.header.map(cell => text(fill: ink, weight: "bold", cell))),
    ..part.rows.enumerate().map(((index, row)) => row.map(cell => table.cell(
      breakable: false,
      text(
        weight: if index in part.bold_rows + part.failed_rows { "bold" } else { "regular" },
        fill: if index in part.failed_rows { red } else { black },
        cell,
      ),
    ))).flatten(),
  )
}

#let section(part, leads) = {
  if part.kind == "heading" {
    heading(part.text)
  } else if part.kind == "paragraph" {
    block(sticky: leads, text(size: 9.5pt, part.text))
  } else if part.kind == "facts" {
    block(above: 1em, below: 1.1em, breakable: false, facts(part.rows))
  } else if part.kind == "grid" {
    block(breakable: part.rows.len() > 20, above: 1.3em, below: 1em, data-table(part))
  } else if part.kind == "side-by-side" {
    block(breakable: false, above: 1.2em, {
      caption(text(fill: ink, part.caption))
      grid(columns: (1fr, 1fr), column-gutter: 6mm, ..part.grids.map(data-table))
      if part.footer != "" { block(above: 0.6em, text(size: 9pt, part.footer)) }
    })
  } else if part.kind == "plot" {
    block(breakable: false, above: 1.2em, {
      image(bytes(part.svg), format: "svg", width: 100%, alt: part.caption)
      block(above: 0.3em, text(size: 9pt, fill: soft, part.caption))
    })
  }
}

#for (name, kind, file) in sheet.attached {
  pdf.attach(name, read(file, encoding: none), relationship: "data", mime-type: kind, description: name)
}

// The logo's box has one size, so that the pages break alike where the logo is not at hand.
#let logo = json(bytes(sys.inputs.logo))
#block(stroke: (bottom: 1.2pt + ink), inset: (bottom: 9pt), grid(
  columns: (if sheet.logo { 30mm } else { 0mm }, 1fr, auto), column-gutter: (0mm, 10mm),
  align: (left, left, right),
  if sheet.logo {
    box(width: 26mm, height: 16mm, if logo.len() > 0 {
      image(bytes(logo), width: 100%, height: 100%, fit: "contain", alt: sheet.lab_name)
    })
  },
  {
    text(size: 14pt, weight: "bold", fill: ink, sheet.lab_name)
    linebreak()
    text(size: 9pt, fill: soft, sheet.lab_address)
    if sheet.accreditation != "" { linebreak(); text(size: 9pt, sheet.accreditation) }
  },
  if not sheet.worksheet {
    spaced("Certificate number", size: 8pt, fill: soft)
    linebreak()
    text(size: 14pt, weight: "bold", number)
  },
))
#block(above: 1.5em, below: 1.3em, {
  text(size: 21pt, weight: "bold", fill: ink, if sheet.worksheet { "Worksheet" } else { "Certificate of Calibration" })
  linebreak()
  text(size: 12.5pt, fill: soft, sheet.title)
})

#if sheet.void != "" {
  block(below: 1.3em, width: 100%, fill: red, inset: 9pt, text(fill: white, weight: "bold",
    "VOID: this draft was never issued, and must not be used. " + sheet.void,
  ))
}
#if sheet.notice != "" and sheet.void == "" { block(below: 1.3em, text(weight: "bold", sheet.notice)) }
#facts(sheet.facts)

#let colour = if sheet.void != "" { soft } else { (pass: green, fail: red).at(sheet.verdict, default: ink) }
#block(above: 1.3em, width: 100%, stroke: 1pt + colour, breakable: false, grid(
  columns: if sheet.verdict == "none" { 1fr } else { (auto, 1fr) },
  align: horizon, inset: (x: 11pt, y: 8pt),
  ..if sheet.verdict != "none" {
    (grid.cell(fill: colour, spaced(sheet.verdict, size: 15pt, weight: "bold", fill: white)),)
  },
  text(size: 10.5pt, weight: if sheet.verdict == "fail" { "bold" } else { "regular" }, sheet.headline),
))

#if sheet.warnings.len() > 0 {
  heading[Deviations and remarks]
  text(size: 9.5pt, list(..sheet.warnings))
}

// A paragraph under a heading introduces what follows, and stays with it.
#for (index, part) in sheet.sections.enumerate() {
  section(part, index > 0 and sheet.sections.at(index - 1).kind == "heading")
}

#if not sheet.worksheet and sheet.void == "" { block(breakable: false, above: 1.8em, {
  heading[Authorisation]
  text(size: 9.5pt)[
    The results relate only to the item calibrated, as it was on the day. This certificate may be
    reproduced only in full. Its data and its digital certificate are attached to this PDF, under
    the seal #sheet.seal.
  ]
  let approval = if sheet.approval == none { (by: "", date: "") } else { sheet.approval }
  let signed(label, name) = {
    block(width: 100%, stroke: (bottom: 0.5pt + soft), inset: (top: 6mm, bottom: 3pt),
      below: 3pt, name + h(0pt) + hide[.])
    text(size: 8.5pt, fill: soft, label)
  }
  grid(
    columns: (1fr, 1fr, 35mm), column-gutter: 8mm, align: bottom,
    signed("Calibrated by", sheet.operator), signed("Authorised by", approval.by),
    signed("Date of issue", approval.date),
  )
  v(3mm)
  align(center, text(size: 9pt, fill: soft)[— End of certificate —])
}) }
