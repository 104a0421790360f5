"""Small files that would cost gigabytes or minutes to read in full. Read them only under a cap on memory."""

import base64
import bz2
import gzip
import io
import zipfile
import zlib

import xlsxwriter

SHEET = "xl/worksheets/sheet1.xml"


def workbook(write, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        write(book.add_worksheet())
    return content.getvalue()


def repacked(content, change):
    """`change` takes a member's name and content, and gives the new ones."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return result.getvalue()


def with_rows(content, rows):
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    return repacked(content, lambda name, part: (name, sheet if name == SHEET else part))


def far_cell_in_another_folder():
    def write(sheet):
        sheet.write("A1", "near")
        sheet.write("XFD1048576", "far")

    def move(name, part):
        return name.replace("worksheets/", "sheets/"), part.replace(b"worksheets/", b"sheets/")

    return repacked(workbook(write), move)


def far_cell_with_no_address():
    """Its place follows from the cells before it, so only a cap stops it."""
    cell = "<c><v>1</v></c>"
    return with_rows(workbook(lambda _: None), f'<row>{cell}</row><row r="1048576">{cell * 16_000}</row>')


def one_long_text_in_many_cells():
    row = "<row>" + '<c t="s"><v>0</v></c>' * 7 + "</row>"
    return with_rows(workbook(lambda sheet: sheet.write("A1", "x" * 32_000)), row * 15_000)


def zip_that_understates(method=zipfile.ZIP_DEFLATED):
    """It declares 100 bytes."""
    if method == zipfile.ZIP_BZIP2:
        packed = bz2.compress(bytes(20 * 2**20))
    else:
        packer = zlib.compressobj(wbits=-zlib.MAX_WBITS)
        packed = (packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)) * 4000 + packer.flush()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("data.csv", packed)
        member = archive.getinfo("data.csv")  # the directory is written from this, on closing
        member.compress_type, member.file_size = method, 100
    return content.getvalue()


def millions_of_elements():
    packed = base64.b64encode(gzip.compress(b"<BidSet>" + b"<a/>" * 16_000_000 + b"</BidSet>", 6))
    return b"<RequestMessage><Payload><Compressed>%b</Compressed></Payload></RequestMessage>" % packed


def overlapping_blocks():
    span = "<startTime>2026-08-01T00:00:00-05:00</startTime><endTime>2026-09-01T00:00:00-05:00</endTime>"
    limits = f"<Limits>{span}<hsl>1</hsl><lsl>0</lsl></Limits>"
    return f"<BidSet><COP><resource>G1</resource>{limits * 760}</COP></BidSet>".encode()
