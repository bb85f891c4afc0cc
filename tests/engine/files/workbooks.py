"""One sheet, written in each format of workbook.

A sheet is a dict from addresses such as `B2` to values. No library writes `.xlsb`, so its records
are laid out here from Microsoft's specification, and `.ods` likewise from that of OASIS.
"""

import re
import struct
from zipfile import ZipFile

import xlsxwriter
import xlwt

from engine.files.cells import column_number

ERROR = object()
"""A formula that gave `#N/A`."""


def position(address):
    letters, row = re.fullmatch(r"([A-Z]+)(\d+)", address).groups()
    return int(row) - 1, column_number(letters) - 1


def corners(area):
    return (*position(area.partition(":")[0]), *position(area.partition(":")[2]))


def xlsx(path, cells, merged=(), hidden=(), in_1904=False, name="s"):
    with xlsxwriter.Workbook(path, {"date_1904": in_1904}) as book:
        sheet = book.add_worksheet(name)
        for area in merged:
            sheet.merge_range(area, "")
        for row in hidden:
            sheet.set_row(row - 1, options={"hidden": True})
        for address, value in cells.items():
            if value is ERROR:
                sheet.write_formula(address, "=NA()", None, "#N/A")
            else:
                sheet.write(address, value)


def xls(path, cells, merged=(), hidden=(), in_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = in_1904
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    for top, left, bottom, right in map(corners, merged):
        sheet.merge(top, bottom, left, right)
    for row in hidden:
        sheet.row(row - 1).hidden = True
    for address, value in cells.items():
        row, column = position(address)
        if value is ERROR:
            sheet.row(row).set_cell_error(column, "#N/A!")
        else:
            sheet.write(row, column, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value)
    book.save(str(path))


def ods(path, cells, merged=(), hidden=(), in_1904=False):
    spans = {(t, left): (b - t + 1, r - left + 1) for t, left, b, r in map(corners, merged)}
    body, next_row = "", 0
    for row, values in _by_row(cells).items():
        if row > next_row:
            body += f'<t:table-row t:number-rows-repeated="{row - next_row}"/>'
        body += '<t:table-row t:visibility="filter">' if row + 1 in hidden else "<t:table-row>"
        next_row, next_column = row + 1, 0
        for column, value in values.items():
            if column > next_column:
                body += f'<t:table-cell t:number-columns-repeated="{column - next_column}"/>'
            span = 't:number-rows-spanned="{}" t:number-columns-spanned="{}"'
            body += f"<t:table-cell {span.format(*spans.get((row, column), (1, 1)))} "
            if value is ERROR:
                body += 't:formula="of:=NA()" o:value-type="string" o:string-value="">'
                body += "<x:p>#N/A</x:p>"
            elif isinstance(value, str) and value[0] == "=":
                body += f't:formula="of:{value}">'
            elif isinstance(value, str):
                body += f'o:value-type="string"><x:p>{value}</x:p>'
            else:
                body += f'o:value-type="float" o:value="{value}">'
            body, next_column = body + "</t:table-cell>", column + 1
        body += "</t:table-row>"
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in names.items()
    )
    epoch = '<t:null-date t:date-value="1904-01-01"/>' * in_1904
    with ZipFile(path, "w") as archive:
        table = f'{epoch}<t:table t:name="s">{body}</t:table>'
        archive.writestr("content.xml", f"<o:document {spaces}>{table}</o:document>")


def xlsb(path, cells, merged=(), hidden=(), in_1904=False):
    def record(kind, body=b""):
        head = bytes([kind & 0x7F | 0x80, kind >> 7]) if kind > 0x7F else bytes([kind])
        return head + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for row, values in _by_row(cells).items():
        sheet += record(0, struct.pack("<IIHBB5x", row, 0, 300, 0, 0x10 * (row + 1 in hidden)))
        for column, value in values.items():
            start = struct.pack("<II", column, 0)
            if value is ERROR:
                sheet += record(11, start + b"\x2a" + bytes(10))
            elif isinstance(value, str):
                sheet += record(6, start + text(value))
            else:
                sheet += record(5, start + struct.pack("<d", value))
    sheet += record(146)
    for top, left, bottom, right in map(corners, merged):
        sheet += record(176, struct.pack("<4I", top, bottom, left, right))
    book = record(131) + record(153, struct.pack("<II", in_1904, 0) + text("")) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("rId1") + text("s")) + record(144)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    link = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    with ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book + record(157, bytes(26)) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))


def _by_row(cells):
    rows = {}
    for (row, column), value in sorted((position(a), value) for a, value in cells.items()):
        rows.setdefault(row, {})[column] = value
    return rows


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
