using System.Net;
using System.Text;
using System.Text.Json.Nodes;

namespace D4po.Cli;

/// <summary>A part of the page. All text passes through here and is escaped, so names from users never become markup.</summary>
internal sealed class Section(string title)
{
    private readonly StringBuilder body = new();

    public string Title => title;

    public static string Escape(string text) => WebUtility.HtmlEncode(text);

    /// <param name="style">A class of the style sheet.</param>
    public Section Text(string text, string style = "") => Append($"<p class=\"{style}\">{Escape(text)}</p>");

    public Section List(IEnumerable<(string Text, string Style)> items) =>
        Append($"<ul>{string.Concat(items.Select(item => $"<li class=\"{item.Style}\">{Escape(item.Text)}</li>"))}</ul>");

    /// <summary>A table from a heading and rows, which the reader can sort.</summary>
    public Section Table(IEnumerable<IEnumerable<string>> rows)
    {
        Append("<div class=\"scroll\"><table>");
        foreach (var (index, row) in rows.Index())
        {
            var cells = row.Select(Escape).Select(cell => index == 0 ? $"<th><button>{cell}</button></th>" : $"<td>{cell}</td>");
            Append(index == 0 ? $"<thead><tr>{string.Concat(cells)}</tr></thead><tbody>" : $"<tr>{string.Concat(cells)}</tr>");
        }

        return Append("</tbody></table></div>");
    }

    /// <summary>
    /// Galleries or charts. The default JSON encoder escapes every angle bracket, so no text can end the script element.
    /// </summary>
    public Section Figures(params IEnumerable<JsonObject> figures)
    {
        Append("<div class=\"figures\">");
        foreach (var figure in figures)
        {
            body.Append("<script type=\"application/json\">").Append(figure.ToJsonString()).Append("</script>\n");
        }

        return Append("</div>");
    }

    public void WriteTo(TextWriter page, int number)
    {
        page.Write($"<section id=\"s{number}\"><h2>{Escape(title)}</h2>\n");
        page.Write(body);
        page.Write("</section>\n");
    }

    private Section Append(string html)
    {
        body.Append(html).Append('\n');
        return this;
    }
}
