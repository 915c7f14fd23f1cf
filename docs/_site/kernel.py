"""Runs at the start of each notebook's kernel, so that a figure is HTML that uses the site's one copy of Plotly."""

import plotly.io
from plotly.io.base_renderers import MimetypeRenderer


class SiteRenderer(MimetypeRenderer):
    def to_mimebundle(self, figure: dict) -> dict[str, str]:
        config = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
        html = plotly.io.to_html(figure, config, include_plotlyjs=False, full_html=False, validate=False)
        return {"text/html": f'<div class="figure-frame">{html}</div>'}


plotly.io.renderers["site"] = SiteRenderer()
plotly.io.renderers.default = "site"
