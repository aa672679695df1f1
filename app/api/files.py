"""A file that is sent as the body itself, or as the one field of a form."""

from collections.abc import AsyncGenerator

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.api.routing import limited_body
from app.errors import RefusalError, shown


async def uploaded_file(request: Request, limit: int, cure: str) -> bytes:
    body = await limited_body(request, limit, cure)
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    if not is_form or not body[:100].lstrip().startswith(b"--"):
        return body

    async def chunks() -> AsyncGenerator[bytes]:
        yield body

    cure = "Send one file, as the field `file`; settings go in the query string."
    try:
        form = await MultiPartParser(
            request.headers, chunks(), max_fields=10, max_files=10, max_part_size=len(body)
        ).parse()
    except (MultiPartException, ValueError, LookupError) as error:
        raise RefusalError("bad_multipart", f"The multipart body cannot be read: {shown(error, 200)}. {cure}") from None
    try:
        names = [name for name, _ in form.multi_items()]
        if names != ["file"]:
            raise RefusalError("bad_multipart", f"The multipart body holds the fields {shown(names, 200)}. {cure}")
        part = form["file"]
        return await part.read() if isinstance(part, UploadFile) else part.encode()
    finally:
        await form.close()
